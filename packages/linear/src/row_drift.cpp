#include "row_drift.hpp"

#include <cmath>

#include "lysis/core/collective.hpp"
#include "lysis/core/views.hpp"

namespace lysis {

bool RowDrift::exceeds(const Matrix& matrix, double share) {
  constexpr double weights[] = {1.0, -0.62, 0.85, -0.97, 0.55, -0.77, 0.7, -0.9};
  const auto local = read_on_host(matrix);
  const auto* const starts = local.graph.row_map.data();
  const double* const values = local.values.data();
  std::vector<double> sums(local.numRows());
  bool has_drifted = sums_.size() != sums.size();
  for (std::size_t row = 0; row < sums.size(); ++row) {
    double sum = 0;
    double size = 0;
    for (auto k = starts[row]; k < starts[row + 1]; ++k) {
      sum += weights[k % std::size(weights)] * values[k];
      size += std::abs(values[k]);
    }
    sums[row] = sum;
    has_drifted = has_drifted || !(std::abs(sum - sums_[row]) <= share * size);
  }
  if (!on_any_rank(*matrix.getComm(), has_drifted)) return false;
  sums_ = std::move(sums);
  return true;
}

}  // namespace lysis
