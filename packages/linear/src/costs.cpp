#include "costs.hpp"

#include "lysis/core/jacobian_rows.hpp"

namespace lysis {

bool is_moderate(const Matrix& matrix) {
  constexpr std::size_t most_rows = 100000;
  constexpr std::size_t most_entries = 4000000;
  return matrix.getGlobalNumRows() <= most_rows && matrix.getGlobalNumEntries() <= most_entries;
}

bool has_zero_diagonal_block(const Matrix& matrix) {
  constexpr double many = 0.01;
  return constraint_rows(matrix)->norm1() > many * static_cast<double>(matrix.getGlobalNumRows());
}

double cost_of_failing(const Matrix& matrix, const LinearSetup& setup) {
  const double length = ilu_row_length(matrix, setup.fields, fill_for(matrix, setup));
  const double growth = length * static_cast<double>(matrix.getGlobalNumRows()) /
                        static_cast<double>(std::max<std::size_t>(matrix.getGlobalNumEntries(), 1));
  return growth * length / 2 + setup.options.max_iterations * (iteration_cost + growth);
}

}  // namespace lysis
