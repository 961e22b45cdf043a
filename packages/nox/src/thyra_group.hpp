// What a NOX::Thyra::Group needs beyond the abstract interface. Given any other group, each
// function does nothing.
#pragma once

#include "lysis/nox/host_algebra.hpp"

namespace Thyra {
template <class Scalar>
class LinearOpWithSolveBase;
}

namespace lysis::thyra_group {

using Solver = Thyra::LinearOpWithSolveBase<double>;

/// A clone lacks the time, parameters and x_dot that the host set.
void copy_base_point(const HostGroup& from, HostGroup& to);
/// In 13.2 one setFailed() fails every later evaluation, and after a throw each is asked for the
/// same outputs again. Returns whether there had been a setFailed().
bool forget_failure(HostGroup& group);
bool lacks_jacobian(const HostGroup& group);
/// Whether its Jacobian is one Tpetra matrix.
bool is_assembled(const HostGroup& group);
/// Whether it is assembled and unscaled, so that its solver works without the group around it.
bool can_lend_solver(const HostGroup& group);
bool is_subclass(const HostGroup& group);
/// Sets the solver up for the group's Jacobian, if it is not yet. `renew` does so anyway.
RCP<const Solver> solver_of(HostGroup& group, bool renew);
/// NOX scales the matrix around each solve, but no right side except its own.
void scale_right_side(const HostGroup& group, HostVector& right_side);

/// A host may update its preconditioner from an observer, which a rescue's steps do not call. So
/// while this lives, the group updates it.
class PreconditionerUpdates {
 public:
  explicit PreconditionerUpdates(HostGroup& group);
  ~PreconditionerUpdates();
  PreconditionerUpdates(const PreconditionerUpdates&) = delete;
  PreconditionerUpdates& operator=(const PreconditionerUpdates&) = delete;

  /// Only the host knows how to make it.
  bool are_impossible() const { return are_impossible_; }

 private:
  bool* switched_on_ = nullptr;
  bool are_impossible_ = false;
};

}  // namespace lysis::thyra_group
