// Completes the record of a host's solve.
#include "attached_observer.hpp"
#include "lysis/core/format.hpp"

namespace lysis {

void AttachedObserver::finish(const Solver& solver) {
  SolveRecord& record = recorder().record();
  record.converged = solver.getStatus() == NOX::StatusTest::Converged;
  const bool has_stalled = watch_.stall || (run().paper && run().has_rescued);
  if (!record.converged && has_stalled && !watch_.corrector_radius) leave_best_state();
  record.residual_norm = run().iterate.norm;
  record.reason = record.converged ? "converged: the host's status test was met" : why_failed();
  const std::string tolerance = linear_tolerance_in(solver.getList());
  record.linear_tolerance = "the host's, from " +
                            (tolerance.empty() ? "its own linear solver" : tolerance) +
                            "; Lysis chooses only those of the rescue's solves";
  if (record.converged && watch_.stall && !run().has_rescued) {
    recorder().note(
        format("Newton was slow, and converged alone in %d steps. With rescue.when "
               "set to stall, this solve may be faster",
               solver.getNumIterations()));
  }

  Ending ending;
  // Only an assembled Thyra group lends its last Jacobian. In others the estimate costs a step.
  const bool is_worth_it = run().has_rescued || nox_internals::is_assembled(group_of(solver));
  if (record.converged && options().check_error && !watch_.is_left_alone) {
    const ConvergenceResult reviewed = is_worth_it ? review() : ConvergenceResult{};
    ending.error_by_field = reviewed.error_by_field;
    add_warnings(reviewed, false);
    return_to_iterate();
  }
  if (record.converged && unknowns().has_bounds()) note_any_excess();
  const NewtonHistory& history = run().history;
  if (!history.has_stalled() && !watch_.stall && history.last_ratio() < 1) {
    ending.termination = Termination::step_limit;
  }
  ending.is_worth_examining = !watch_.is_left_alone && run().has_rescued;
  const bool had_residual = group_of(solver).isF();
  close_record(std::isfinite(run().iterate.norm) ? run().iterate : tracker().best(), ending);
  return_to_iterate(had_residual);
  totals_.add(record);
  watch_ = {};
  end();
}

std::string AttachedObserver::why_failed() const {
  if (watch_.has_overruled) return "stalled: the steps became tiny, but not near a solution";
  std::string reason = "stopped: NOX or the host's status test ended the solve";
  if (!watch_.corrector_radius || options().help_correctors) return reason;
  return reason + "; no rescue was tried, as a failed corrector is its stepper's own signal";
}

void AttachedObserver::leave_best_state() {
  if (run().iterate.norm <= tracker().best().norm) return;
  run().iterate = tracker().best();
  try {
    run().system.put(run().iterate.x);
  } catch (const Error& error) {
    // The solve has failed already, and the host will report that in its own way.
    recorder().note(std::string("the best state's residual threw: ") + error.what());
  }
}

/// The host's own steps know nothing of the bounds.
void AttachedObserver::note_any_excess() {
  const std::string excess = describe_excess(unknowns(), *run().iterate.x);
  if (excess.empty()) return;
  const std::string text = "the solution lies outside the bounds, with " + excess;
  recorder().record().reason += "; " + text;
  recorder().note(text);
}

ConvergenceResult AttachedObserver::review() {
  SolveRecord& record = recorder().record();
  std::string doubt;
  ConvergenceResult ours;
  try {
    ours = run().convergence->review(run().iterate);
    record.error = ours.error;
    if (ours.error) {
      record.reason += format(", with a residual norm of %.2e and an estimated error of %.1e",
                              run().iterate.norm, *ours.error);
    }
    if (!ours.converged) {
      doubt = ours.error ? "Lysis's error test would not have passed this state"
                         : "its error could not be estimated, because a linear solve failed";
    }
  } catch (const Error& error) {
    doubt = std::string("its error could not be estimated: ") + error.what();
  }
  return_to_iterate();
  if (doubt.empty()) return ours;
  record.reason += "; " + doubt;
  recorder().note(record.reason);
  return ours;
}

}  // namespace lysis
