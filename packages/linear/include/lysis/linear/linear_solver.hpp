// Belos's flexible GMRES with the preconditioner that the options ask for.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "lysis/linear/inverse.hpp"

namespace Thyra {
template <class Scalar>
class LinearOpWithSolveFactoryBase;
}

namespace lysis {

class Fgmres;

struct LinearResult {
  bool converged = false;
  int iterations = 0;
};

class LinearSolver {
 public:
  LinearSolver(const RCP<const Matrix>& matrix, const LinearSetup& setup);
  ~LinearSolver();

  /// Call it whenever the matrix's values have changed, and before the first solve.
  void refresh();
  /// Starts from zero; the tolerance is relative to `b`.
  LinearResult solve(const MultiVector& b, MultiVector& x, double tolerance,
                     std::optional<int> max_iterations = std::nullopt);

 private:
  int max_iterations_;
  std::unique_ptr<Inverse> inverse_;
  std::unique_ptr<Fgmres> fgmres_;
};

/// Asked before each solve that has no limit of its own. Unset: the options' limit.
using IterationLimit = std::function<std::optional<int>()>;

/// The same solver behind Thyra's interface, as NOX wants it.
RCP<Thyra::LinearOpWithSolveFactoryBase<double>> make_solver_factory(
    const LinearSetup& setup, const IterationLimit& limit = {});

}  // namespace lysis
