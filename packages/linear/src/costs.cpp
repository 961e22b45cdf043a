#include "costs.hpp"

#include "lysis/core/collective.hpp"
#include "lysis/core/jacobian_rows.hpp"
#include "lysis/core/views.hpp"

namespace lysis {

bool is_moderate(const Matrix& matrix) {
  constexpr std::size_t most_rows = 100000;
  constexpr std::size_t most_entries = 4000000;
  return matrix.getGlobalNumRows() <= most_rows && matrix.getGlobalNumEntries() <= most_entries;
}

bool has_zero_diagonal_block(const Matrix& matrix) {
  constexpr double many = 0.01;
  const auto diagonal = diagonal_of(matrix);
  const auto values = read_on_host(*diagonal);
  const auto local = matrix.getLocalMatrixHost();
  double count = 0;
  for (LocalIndex row = 0; row < local.numRows(); ++row) {
    if (values(row) != 0) continue;
    const double* const first = local.values.data() + local.graph.row_map(row);
    const double* const last = local.values.data() + local.graph.row_map(row + 1);
    if (std::any_of(first, last, [](double value) { return value != 0; })) ++count;
  }
  return global_sum(*matrix.getComm(), count) >
         many * static_cast<double>(matrix.getGlobalNumRows());
}

double cost_of_failing(const Matrix& matrix, const LinearSetup& setup) {
  const double length = ilu_row_length(matrix, setup.fields, fill_for(matrix, setup));
  const double growth = length * static_cast<double>(matrix.getGlobalNumRows()) /
                        static_cast<double>(std::max<std::size_t>(matrix.getGlobalNumEntries(), 1));
  return growth * length / 2 + setup.options.max_iterations * (iteration_cost + growth);
}

}  // namespace lysis
