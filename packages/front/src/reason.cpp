#include "reason.hpp"

#include "lysis/control/parameters.hpp"
#include "lysis/core/format.hpp"
#include "lysis/diagnose/diagnosis.hpp"

namespace lysis {
namespace {

std::string why_converged(const ReasonFacts& facts) {
  const double norm = facts.record.residual_norm;
  const double tolerance = facts.residual_tolerance;
  const double error_tolerance = error_tolerance_of(facts.newton);
  if (error_tolerance == 0)
    return format("converged: the residual norm is at most %.3g", tolerance);
  const std::string residual =
      norm <= tolerance ? format("the residual norm, %.2e, is at most %.3g", norm, tolerance)
                        : format("the residual norm, %.2e, is at its %s floor", norm,
                                 facts.is_at_noise_floor ? "noise" : "rounding");
  const std::optional<double>& error = facts.record.error;
  if (error && *error <= error_tolerance) {
    return format("converged: %s, and the estimated error, %.1e, is at most %.3g", residual.c_str(),
                  *error, error_tolerance);
  }
  return "converged: " + residual + ", and rounding leaves " +
         (error ? format("an estimated error of %.1e", *error)
                : "no estimate of the error, as the Jacobian is singular");
}

std::string with_cause(const ReasonFacts& facts, const std::string& word, const std::string& text) {
  const SolveRecord& record = facts.record;
  std::string reason = word + ": " + text;
  if (record.fold) {
    return reason + format(
                        "; the path of solutions from the guess turns back at a fold, %.1f%% of "
                        "the way",
                        100 * *record.fold);
  }
  if (linear_solves_fail(record) && !facts.cuts_solves_short) {
    const std::string cause = format("%d of %d linear solves missed their tolerance",
                                     record.failed_linear_solves(), record.newton_steps());
    return facts.termination == Termination::step_limit
               ? reason + "; " + cause
               : "linear_failure: " + cause + ", and " + text;
  }
  if (record.residual_norm <= facts.residual_tolerance) {
    reason += "; the residual test is met, and the error test is not";
    if (record.error) reason += format(" (%.1e)", *record.error);
  }
  return reason;
}

}  // namespace

std::string reason_for(const ReasonFacts& facts) {
  switch (facts.termination) {
    case Termination::converged:
      return why_converged(facts);
    case Termination::not_finite:
      return "not_finite: the initial residual holds a NaN or an infinity";
    case Termination::diverged:
      return with_cause(facts, "diverged", "Newton's residual became a NaN or an infinity");
    case Termination::interrupted:
    case Termination::path_limit:
      return "interrupted: the solve was asked to stop";
    case Termination::step_limit:
      return with_cause(facts, "step_limit",
                        format("no convergence in %d Newton steps", facts.newton.max_steps));
    case Termination::time_limit:
      return format("time_limit: no convergence in %g seconds",
                    facts.newton.max_seconds.value_or(0));
    case Termination::stalled:
      return with_cause(facts, "stalled",
                        facts.is_slow
                            ? format("the residual fell by under %g%% in %d Newton steps",
                                     100 * parameter::least_gain, facts.newton.stall_steps)
                            : "no step lowers the residual");
    case Termination::unfinished:
      break;
  }
  return "stalled: NOX found no step that lowers the residual";
}

}  // namespace lysis
