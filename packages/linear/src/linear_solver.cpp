#include "lysis/linear/linear_solver.hpp"

#include <cmath>

#include "fgmres.hpp"
#include "lysis/core/timer.hpp"

namespace lysis {
namespace {

std::unique_ptr<Inverse> make_inverse(const RCP<const Matrix>& matrix, const LinearSetup& setup) {
  switch (setup.options.preconditioner) {
    case Preconditioner::multigrid:
      return make_multigrid(matrix, setup);
    case Preconditioner::schwarz:
      return make_schwarz(matrix, setup);
    case Preconditioner::algebraic:
      return make_algebraic(matrix, setup);
    case Preconditioner::direct:
      break;
  }
  return make_direct(matrix, setup);
}

}  // namespace

LinearSolver::LinearSolver(const RCP<const Matrix>& matrix, const LinearSetup& setup)
    : max_iterations_(setup.options.max_iterations),
      inverse_(make_inverse(matrix, setup)),
      fgmres_(make_fgmres(matrix, *inverse_, setup)) {}

LinearSolver::~LinearSolver() = default;

void LinearSolver::refresh() {
  const ScopedTimer timer("linear set-up");
  inverse_->refresh();
}

LinearResult LinearSolver::solve(const MultiVector& b, MultiVector& x, double tolerance,
                                 std::optional<int> max_iterations) {
  const ScopedTimer timer("linear solve");
  const int limit = max_iterations.value_or(max_iterations_);
  LinearResult result;
  x.putScalar(0);
  double reduction = 1;
  while (true) {
    const int left = limit - result.iterations;
    const int allowed = std::min(inverse_->patience().value_or(left), left);
    const auto outcome = fgmres_->run(b, x, tolerance, allowed);
    result.iterations += outcome.iterations;
    result.converged = outcome.converged;
    if (result.converged || allowed == left) {
      inverse_->note_contraction(
          std::pow(outcome.reduction / reduction, 1.0 / std::max(outcome.iterations, 1)));
      return result;
    }
    reduction = outcome.reduction;
    inverse_->strengthen();
  }
}

}  // namespace lysis
