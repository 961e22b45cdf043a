// Chooses how accurately each of NOX's steps solves its linear system.
#pragma once

#include <NOX_Solver_Generic.H>
#include <NOX_Observer.hpp>
#include <algorithm>

#include "own_rescue.hpp"

namespace lysis {

/// NOX reads the tolerance from its list when the forcing is constant. It passes on no iteration
/// limit, so the linear solver looks that up in `iteration_limit`.
class Forcing final : public NOX::Observer {
 public:
  Forcing(Teuchos::ParameterList& linear_list, std::optional<int>& iteration_limit,
          const ForcingOptions& options, OwnRescue& rescue)
      : linear_list_(linear_list),
        iteration_limit_(iteration_limit),
        options_(options),
        rescue_(rescue) {}

  void runPreIterate(const NOX::Solver::Generic& solver) override {
    double tolerance = options_.first;
    iteration_limit_.reset();
    if (solver.getNumIterations() > 0) {
      const double norm = solver.getSolutionGroup().getNormF();
      const bool near = norm <= options_.near_below;
      tolerance = near && options_.near ? *options_.near : options_.far.value_or(from_progress());
      if (!near) iteration_limit_ = options_.far_iterations;
      // The last step need not go far below the goal. Beyond it, the error test wants more.
      const double goal = rescue_.residual_tolerance();
      if (norm > goal) tolerance = std::max(tolerance, std::min(0.3 * goal / norm, loosest));
    }
    linear_list_.set("Tolerance", tolerance);
  }

  /// The limit is for NOX's own solve, and not for those of a rescue.
  void runPreLineSearch(const NOX::Solver::Generic& /*solver*/) override {
    iteration_limit_.reset();
  }

 private:
  static constexpr double loosest = 0.1;
  static constexpr double tightest = 1e-3;

  /// Eisenstat and Walker's second choice. It passes over the first step, whose gain is often only
  /// that of meeting the boundary conditions.
  double from_progress() const {
    const std::vector<Step>& history = rescue_.record().history;
    const Journal& journal = rescue_.journal();
    if (history.size() < 3) return loosest;
    double ratio = history.back().residual_norm / history[history.size() - 2].residual_norm;
    // Newton's own path must not depend on what was tried between its steps.
    if (journal.follows_newton()) {
      ratio = journal.newtons_own().steps() < 2 ? 1 : journal.newtons_own().last_ratio();
    }
    // Where a method has just arrived, Newton should converge quickly.
    const bool has_arrived = !journal.follows_newton() && !history.back().method.empty();
    const double ceiling = has_arrived ? loosest / 10 : loosest;
    return ratio < 1 ? std::clamp(ratio * ratio, tightest, ceiling) : ceiling;
  }

  Teuchos::ParameterList& linear_list_;
  std::optional<int>& iteration_limit_;
  ForcingOptions options_;
  OwnRescue& rescue_;
};

}  // namespace lysis
