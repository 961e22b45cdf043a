// The status test of lysis::solve.
#pragma once

#include <NOX_Abstract_Group.H>
#include <NOX_Solver_Generic.H>
#include <NOX_StatusTest_Generic.H>

#include <algorithm>

#include "lysis/core/format.hpp"
#include "lysis/rescue/attach.hpp"
#include "lysis/rescue/solve.hpp"

namespace lysis {

/// Ends the solve, and names the reason.
class Verdict final : public NOX::StatusTest::Generic {
 public:
  Verdict(const SolverOptions& options, const Rescue& rescue, const bool& interrupted)
      : options_(options), rescue_(rescue), interrupted_(interrupted) {}

  NOX::StatusTest::StatusType checkStatus(const NOX::Solver::Generic& solver,
                                          NOX::StatusTest::CheckType /*type*/) override {
    const double norm = solver.getSolutionGroup().getNormF();
    status_ = NOX::StatusTest::Failed;
    if (!std::isfinite(norm)) {
      reason_ = solver.getNumIterations() == 0
                    ? "not_finite: the initial residual holds a NaN or an infinity"
                    : "diverged: Newton's residual became a NaN or an infinity";
    } else if (norm <= tolerance()) {
      reason_ = format("converged: the residual norm is at most %.3g", tolerance());
      status_ = NOX::StatusTest::Converged;
    } else if (interrupted_) {
      reason_ = "interrupted: the solve was asked to stop";
    } else if (rescue_.record().newton_steps() >= options_.newton.max_steps) {
      reason_ = format("step_limit: no convergence in %d Newton steps", options_.newton.max_steps);
    } else if (stalled(norm)) {
      reason_ = format("stalled: the residual fell by under 5%% in %d Newton steps",
                       options_.newton.stall_steps);
    } else {
      status_ = NOX::StatusTest::Unconverged;
    }
    return status_;
  }

  NOX::StatusTest::StatusType getStatus() const override { return status_; }
  std::ostream& print(std::ostream& out, int /*indent*/) const override {
    return out << reason_ << '\n';
  }

  double tolerance() const {
    const double initial = rescue_.record().initial_residual_norm;
    return std::max(options_.newton.absolute_tolerance,
                    options_.newton.relative_tolerance * initial);
  }
  const std::string& reason() const { return reason_; }

 private:
  bool stalled(double norm) const {
    const std::vector<Step>& history = rescue_.record().history;
    const auto steps = static_cast<std::size_t>(options_.newton.stall_steps);
    const bool window_open = options_.rescue.method == Method::elimination &&
                             rescue_.record().newton_steps() <= options_.rescue.window.last;
    if (window_open || history.size() <= steps) return false;
    const auto first = history.end() - static_cast<std::ptrdiff_t>(steps) - 1;
    const bool all_by_nox = std::all_of(first + 1, history.end(), [](const Step& step) {
      return step.phase == Phase::newton || step.phase == Phase::restarted;
    });
    return all_by_nox && norm > 0.95 * first->residual_norm;
  }

  const SolverOptions& options_;
  const Rescue& rescue_;
  const bool& interrupted_;
  NOX::StatusTest::StatusType status_ = NOX::StatusTest::Unevaluated;
  std::string reason_ = "stalled: NOX found no step that lowers the residual";
};

}  // namespace lysis
