// The host's model and linear solver, reached through a copy of its NOX group.
#pragma once

#include <NOX_Thyra_Group.H>

#include "lysis/core/equations.hpp"
#include "lysis/methods/system.hpp"

namespace lysis {

/// The copy shares the host's Jacobian and preconditioner, and keeps its time step and parameters.
/// Whatever a call into the host throws on one rank is thrown on all.
class NoxSystem final : public System {
 public:
  /// `note` is told of the first exception that evaluate() turns into a NaN.
  NoxSystem(const NOX::Thyra::Group& host, RowCallbacks rows,
            std::function<void(const std::string&)> note);
  ~NoxSystem() override;

  State evaluate(const RCP<const Vector>& x) override;
  const Matrix& jacobian(const Vector& x) override;
  State evaluate_rows(const RCP<const Vector>& x, const State& near,
                      const std::vector<LocalIndex>& rows) override;
  const Matrix& jacobian_rows(const Vector& x, const std::vector<LocalIndex>& rows) override;
  const Matrix& recent_jacobian(const Vector& x) override;
  void replace_diagonal(const Vector& diagonal) override;
  LinearResult solve(const Vector& b, Vector& s, double tolerance,
                     std::optional<int> max_iterations) override;

  /// Takes up the Jacobian and the solver with which the host has just found its Newton direction.
  void borrow_hosts_jacobian();
  /// The iterate has been replaced, so no Jacobian is a recent one.
  void forget_jacobian() { borrowed_ = Teuchos::null; }

 private:
  class GroupCopy;

  GroupCopy& at(RCP<GroupCopy>& group, const Vector& x);
  State residual_from(const RCP<const Vector>& x, const RCP<Vector>& f,
                      const std::function<void()>& write);
  LinearResult solve_scaled(const Vector& b, Vector& s, double tolerance);

  const NOX::Thyra::Group& host_;
  // Two groups, so that evaluating a residual does not discard the Jacobian. A solve that never
  // stalls makes neither.
  RCP<GroupCopy> residual_group_;
  RCP<GroupCopy> jacobian_group_;
  /// The host's solver, for as long as it holds the last Jacobian.
  RCP<const Thyra::LinearOpWithSolveBase<double>> borrowed_;
  RCP<const Matrix> borrowed_matrix_;
  RowCallbacks rows_;
  RCP<Vector> row_scratch_;
  std::function<void(const std::string&)> note_;
  bool has_noted_ = false;
};

RCP<const Vector> view_of(const NOX::Abstract::Vector& vector);
/// A copy of the group's iterate and residual.
State state_of(NOX::Thyra::Group& group);
void set_iterate(NOX::Thyra::Group& group, const Vector& x);
LinearResult last_linear_solve(const NOX::Abstract::Group& group);

}  // namespace lysis
