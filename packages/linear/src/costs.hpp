// What an expert looks at before choosing a solver. Costs are times, counted in products with the
// matrix. Every function here is collective.
#pragma once

#include "lysis/linear/inverse.hpp"

namespace lysis {

/// Of a preconditioned iteration, and of a whole solve by multigrid where that works well.
constexpr double iteration_cost = 6;
constexpr double multigrid_cost = 300;

/// Whether MUMPS's analysis is cheap enough to be run only for its estimate.
bool is_moderate(const Matrix& matrix);
/// Whether many rows have a zero on the diagonal and other entries that are not, as the
/// constraints of a saddle point have. No ILU or aggregation can be relied on then.
bool has_zero_diagonal_block(const Matrix& matrix);
/// Of making the options' ILU, and taking all the iterations that they allow.
double cost_of_failing(const Matrix& matrix, const LinearSetup& setup);

}  // namespace lysis
