// A SNES's function, Jacobian and KSP, as the callbacks of lysis::solve.
#pragma once

#include "bounds.hpp"
#include "lysis/core/equations.hpp"

namespace lysis::petsc {

/// The Jacobian if it has entries, or else the preconditioner's matrix. Throws InputError if
/// neither has.
Mat assembled_matrix(SNES snes);

/// PETSc's ILU keeps a zero pivot's error until it sees a new pattern, so it is told of one.
void forget_failed_preconditioner(KSP ksp);

/// It serves one solve, and uses the solver's own solution and function vectors: programs expect a
/// Jacobian to be taken where the function was last evaluated. Every call is collective.
class SnesProblem {
 public:
  SnesProblem(SNES snes, RCP<const Map> map);

  /// The guess, within the bounds.
  RCP<Vector> guess() const;
  /// Leaves the solver at `x`, with its function.
  void move_to(const Vector& x);
  /// Takes the Jacobian at the present state. Returns false if that is outside its domain.
  bool linearise();

  /// The callbacks refer to this object. `graph` grows to hold the last Jacobian.
  Equations equations(RCP<const Graph>& graph);
  LinearCallbacks users_solver();

  /// Whether the function has said that the present state is outside its domain.
  bool is_outside_domain() const { return is_outside_domain_; }
  /// Whether a Jacobian has had entries that the graph lacks. The solve must then start again.
  bool has_outgrown_graph() const { return has_outgrown_graph_; }
  /// Set once a call into PETSc has failed on this rank. No further one is made.
  PetscErrorCode failure() const { return failure_; }
  /// Runs calls into PETSc from within lysis::solve, which would take their failure for a NaN.
  void guarded(const std::function<void()>& work);

 private:
  bool is_at(const Vector& x, const RCP<const Vector>& known) const;
  void evaluate(const Vector& x);
  void fill_jacobian(const Vector& x, const Matrix& jacobian);
  void set_up_ksp(const Matrix& jacobian);
  void solve_by_ksp(const Vector& b, Vector& x);

  SNES snes_;
  RCP<const Map> map_;
  std::optional<VariableBounds> bounds_;
  /// Where the function and the Jacobian were last taken. Null once the load has changed.
  RCP<const Vector> evaluated_at_;
  RCP<const Vector> linearised_at_;
  bool is_outside_domain_ = false;
  bool has_outgrown_graph_ = false;
  PetscErrorCode failure_{};
  /// Tells whether Lysis has changed the matrix since it was copied.
  double checksum_ = 0;
  Owned<Mat> changed_;
  Owned<Vec> right_side_;
  Owned<Vec> solution_;
};

}  // namespace lysis::petsc
