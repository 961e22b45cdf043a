// The host's model and linear solver, reached through a copy of its NOX group.
#pragma once

#include <NOX_Thyra_Group.H>

#include "lysis/methods/system.hpp"

namespace lysis {

/// The copy shares the host's Jacobian and preconditioner, and keeps its time step and parameters.
/// Whatever a call into the host throws on one rank is thrown on all.
class NoxSystem final : public System {
 public:
  explicit NoxSystem(const NOX::Thyra::Group& host) : host_(host) {}

  State evaluate(const RCP<const Vector>& x) override;
  const Matrix& jacobian(const Vector& x) override;
  LinearResult solve(const Vector& b, Vector& s, double tolerance,
                     std::optional<int> max_iterations) override;

 private:
  NOX::Thyra::Group& at(RCP<NOX::Thyra::Group>& group, const Vector& x);
  LinearResult solve_scaled(const Vector& b, Vector& s, double tolerance);

  const NOX::Thyra::Group& host_;
  // Two groups, so that evaluating a residual does not discard the Jacobian. A solve that never
  // stalls makes neither.
  RCP<NOX::Thyra::Group> residual_group_;
  RCP<NOX::Thyra::Group> jacobian_group_;
};

/// A copy of the group's iterate and residual.
State state_of(NOX::Thyra::Group& group);
void set_iterate(NOX::Thyra::Group& group, const Vector& x);
LinearResult last_linear_solve(const NOX::Abstract::Group& group);

}  // namespace lysis
