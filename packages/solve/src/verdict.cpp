#include "verdict.hpp"

#include <NOX_Solver_Generic.H>

#include "lysis/core/format.hpp"

namespace lysis {

NOX::StatusTest::StatusType Verdict::checkStatus(const NOX::Solver::Generic& solver,
                                                 NOX::StatusTest::CheckType /*type*/) {
  rescue_.catch_up(solver);
  const double norm = solver.getSolutionGroup().getNormF();
  const NewtonOptions& newton = options_.newton;
  status_ = NOX::StatusTest::Failed;
  if (!std::isfinite(norm)) {
    reason_ = solver.getNumIterations() == 0
                  ? "not_finite: the initial residual holds a NaN or an infinity"
                  : with_cause("diverged", "Newton's residual became a NaN or an infinity");
  } else if (rescue_.judgement().converged) {
    reason_ = why_converged(norm);
    status_ = NOX::StatusTest::Converged;
  } else if (interrupted_) {
    reason_ = "interrupted: the solve was asked to stop";
  } else if (rescue_.record().newton_steps() >= newton.max_steps) {
    reason_ =
        with_cause("step_limit", format("no convergence in %d Newton steps", newton.max_steps));
  } else if (has_stalled()) {
    reason_ = with_cause(
        "stalled",
        rescue_.journal().newton_path().is_slow(newton.stall_steps)
            ? format("the residual fell by under 5%% in %d Newton steps", newton.stall_steps)
            : "no step lowers the residual");
  } else {
    status_ = NOX::StatusTest::Unconverged;
  }
  return status_;
}

bool Verdict::has_stalled() const {
  const NewtonPath& path = rescue_.journal().newton_path();
  if (options_.rescue.method != Method::elimination)
    return path.is_stuck(options_.newton.stall_steps);
  return rescue_.record().newton_steps() > options_.rescue.window.last &&
         path.is_slow(options_.newton.stall_steps);
}

std::string Verdict::why_converged(double norm) const {
  const Judgement& judgement = rescue_.judgement();
  const double tolerance = rescue_.residual_tolerance();
  const double error_tolerance = error_tolerance_of(options_.newton);
  if (error_tolerance == 0)
    return format("converged: the residual norm is at most %.3g", tolerance);
  const std::string residual =
      norm <= tolerance ? format("the residual norm, %.2e, is at most %.3g", norm, tolerance)
                        : format("the residual norm, %.2e, is at its rounding floor", norm);
  if (judgement.error && *judgement.error <= error_tolerance) {
    return format("converged: %s, and the estimated error, %.1e, is at most %.3g", residual.c_str(),
                  *judgement.error, error_tolerance);
  }
  return "converged: " + residual + ", and rounding leaves " +
         (judgement.error ? format("an estimated error of %.1e", *judgement.error)
                          : "no estimate of the error, as the Jacobian is singular");
}

std::string Verdict::with_cause(const std::string& word, const std::string& text) const {
  const SolveRecord& record = rescue_.record();
  std::string reason = word + ": " + text;
  if (record.fold) {
    return reason + format(
                        "; the path of solutions from the guess turns back at a fold, %.1f%% of "
                        "the way",
                        100 * *record.fold);
  }
  if (linear_solves_fail(record) && options_.rescue.method != Method::elimination) {
    const std::string cause = format("%d of %d linear solves missed their tolerance",
                                     record.failed_linear_solves(), record.newton_steps());
    return word == "step_limit" ? reason + "; " + cause
                                : "linear_failure: " + cause + ", and " + text;
  }
  if (record.residual_norm <= rescue_.residual_tolerance()) {
    reason += "; the residual test is met, and the error test is not";
    if (record.error) reason += format(" (%.1e)", *record.error);
  }
  return reason;
}

}  // namespace lysis
