// Belos's flexible GMRES with the preconditioner that the options ask for, or a stronger one.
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
class Recovery;

struct LinearResult {
  bool converged = false;
  int iterations = 0;
  /// Set only where the matrix's factors have shown it.
  bool is_definite = false;
};

/// Of the user's null space, which may be null. Throws InputError if there is no such basis.
std::vector<RCP<const Vector>> orthonormal_basis(const RCP<const MultiVector>& vectors,
                                                 const RCP<const Map>& map);

class LinearSolver {
 public:
  LinearSolver(const RCP<const Matrix>& matrix, const LinearSetup& setup);
  ~LinearSolver();

  /// Call it whenever the matrix's values have changed, and before the first solve.
  void refresh();
  /// Starts from zero; the tolerance is relative to `b`. A solve with a limit of its own is meant
  /// to be cut short, and recovers only from a throw. If no preconditioner is left after throws,
  /// every rank throws the same Error.
  LinearResult solve(const MultiVector& b, MultiVector& x, double tolerance,
                     std::optional<int> max_iterations = std::nullopt);

 private:
  LinearResult recovering(const Vector& b, Vector& x, double tolerance);
  LinearResult verified(const Vector& b, Vector& x, double tolerance);
  LinearResult iterate(const MultiVector& b, MultiVector& x, double tolerance, int limit,
                       const Vector* weights, bool may_give_up);
  void remove_null_space(MultiVector& x) const;
  double reduction(const Vector& b, const Vector& x, const Vector* weights) const;

  RCP<const Matrix> matrix_;
  LinearSetup setup_;
  std::unique_ptr<Recovery> recovery_;
  std::unique_ptr<Fgmres> fgmres_;
  std::vector<RCP<const Vector>> null_space_;
  /// Set once a solve has needed row weights.
  bool weighs_rows_ = false;
  bool matrix_is_finite_ = true;
};

/// Asked before each solve that has no limit of its own. Unset: the options' limit.
using IterationLimit = std::function<std::optional<int>()>;

/// The same solver behind Thyra's interface, as NOX wants it.
RCP<Thyra::LinearOpWithSolveFactoryBase<double>> make_solver_factory(
    const LinearSetup& setup, const IterationLimit& limit = {});

}  // namespace lysis
