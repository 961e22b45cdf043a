#include "solve_observer.hpp"

#include <NOX_Solver_Generic.H>

#include "lysis/control/newton.hpp"
#include "lysis/methods/methods.hpp"
#include "lysis/methods/stall_analysis.hpp"
#include "reason.hpp"

namespace lysis {

class SolveObserver::StatusTest final : public NOX::StatusTest::Generic {
 public:
  explicit StatusTest(SolveObserver& observer) : observer_(observer) {}

  NOX::StatusTest::StatusType checkStatus(const Solver& solver,
                                          NOX::StatusTest::CheckType /*type*/) override {
    // A solver that has no line search calls no observer between its step and its test.
    observer_.catch_up(solver);
    observer_.termination_ = observer_.test();
    return getStatus();
  }
  NOX::StatusTest::StatusType getStatus() const override {
    return observer_.termination_ == Termination::unfinished  ? NOX::StatusTest::Unconverged
           : observer_.termination_ == Termination::converged ? NOX::StatusTest::Converged
                                                              : NOX::StatusTest::Failed;
  }
  std::ostream& print(std::ostream& out, int /*indent*/) const override {
    return out << getStatus() << "Lysis's test\n";
  }

 private:
  SolveObserver& observer_;
};

RCP<NOX::StatusTest::Generic> SolveObserver::status_test() {
  return Teuchos::rcp(new StatusTest(*this));
}

void SolveObserver::runPreSolve(const Solver& solver) {
  if (is_solving()) return answer_iterate();
  begin(solver, setup_.limits);
  for (const std::string& event : setup_.first_events) recorder().note_once(event);
  open_history();
  if (!std::isfinite(run().iterate.norm)) return;
  if (run().iterate.norm > run().convergence->tolerance() && !tracker().is_stopped()) {
    if (const auto guess = propose_guess(solver)) start_from(*guess);
  }
  answer_iterate();
  review_guess();
}

void SolveObserver::runPreIterate(const Solver& /*solver*/) {
  run().system.forget_jacobian();
  if (setup_.linear_list == nullptr) return;
  const bool is_near_root = (run().has_rescued && run().credit != "none") ||
                            (run().is_guessed && run().history.steps() > 0);
  const LinearGoal goal =
      forcing_term(newton().forcing, run().history, run().convergence->tolerance(), is_near_root);
  setup_.linear_list->set("Tolerance", goal.tolerance);
  iteration_limit_ = goal.max_iterations;
}

void SolveObserver::runPreSolutionUpdate(const HostVector& direction, const Solver& solver) {
  take_direction(direction, solver);
}

void SolveObserver::runPostSolutionUpdate(const Solver& solver) {
  if (step_length_of(solver)) catch_up(solver);
}

void SolveObserver::catch_up(const Solver& solver) {
  if (!has_new_step(solver)) return;
  iteration_limit_.reset();
  add_step(solver, run().system.hosts_state());
  answer_iterate();
  review_guess();
}

void SolveObserver::give_up_guess_after(const Error& error) {
  give_up_guess(std::string("has led to an error (") + error.what() + ")");
  run().iterations = 0;
}

// A good guess has so small a residual that a step across a kink raises it, and the search would
// cut that step short. So it may rise once as far as the given guess's, after each new low: the
// watchdog of Chamberlain, Powell, Lemarechal and Pedersen (1982).
double SolveObserver::ceiling_of_full_step() const {
  const bool is_at_a_low = run().iterate.norm <= run().history.lowest_norm();
  return run().is_guessed && is_at_a_low ? run().origin.norm : 0;
}

void SolveObserver::review_guess() {
  if (!run().is_guessed) return;
  const Termination ending = test();
  if (ending == Termination::interrupted || ending == Termination::time_limit) return;
  if (ending == Termination::converged) {
    if (!may_be_another_root()) return;
    give_up_guess("may have led to another root");
  } else if (ending != Termination::unfinished) {
    give_up_guess("has failed");
  } else if (has_unexpected_stall()) {
    give_up_guess("has led to a stall");
  } else {
    return;
  }
  answer_iterate();
}

// Where one field holds all the nonlinearity, its elimination is the remedy whatever Newton's next
// steps show, and those are the dearest: their states are rough. A small problem can afford them.
bool SolveObserver::foresees_stall() {
  const StallWindow& window = run().history.window();
  if (options().method != Method::automatic || !options().methods.empty() || run().has_rescued ||
      run().is_guessed || window.step_lengths.empty() || window.step_lengths.back() > 0.5 ||
      run().iterate.x.length() <= cheap_direct_solve) {
    return false;
  }

  return is_nonlinear_in_one_field(workspace(), window);
}

void SolveObserver::answer_iterate() {
  Run& run = this->run();
  convergence_ = run.convergence->check(run.history, tracker().is_stopped());
  if (convergence_.converged || tracker().is_stopped() || has_unexpected_stall())
    return return_to_iterate();
  if (const auto eliminated = follow_paper()) {
    adopt(*eliminated);
    run.system.put(run.iterate.x);
    convergence_ = run.convergence->check(run.history, tracker().is_stopped());
  }

  const bool waits_for_failure = options().when == When::failure;
  std::optional<ScheduleStart> start = std::exchange(run.resumed, std::nullopt);
  const bool has_stalled = run.history.is_stuck(newton().stall_steps) ||
                           (!waits_for_failure && (run.history.has_stalled() || foresees_stall()));
  if (!start && has_schedule() && !run.has_rescued && has_stalled &&
      !run.convergence->is_rounding_error(run.history.last_step())) {
    recorder().add_stall(run.iterate.norm);
    start = {stall_of(run.history, run.origin, unknowns().fields()), run.history, run.credit};
  }
  if (start) {
    has_stalled_ = true;
    const ScheduleResult result =
        rescue(*start, {{}, {}, setup_.line_search, uses_every_method(options())});
    adopt(result.newton, result.credit);
    run.system.put(run.iterate.x);
    convergence_ = result.convergence;
  }
  return_to_iterate();
}

Termination SolveObserver::test() {
  const Run& run = this->run();
  if (!std::isfinite(run.iterate.norm)) {
    return run.iterations == 0 ? Termination::not_finite : Termination::diverged;
  }
  if (convergence_.converged) return Termination::converged;
  if (tracker().is_stopped()) return tracker().stop();
  // The paper's method waits for its window, however slow the steps are.
  const int span = newton().stall_steps;
  const bool gives_up = run.paper ? run.paper->has_eliminated() && run.history.is_slow(span)
                                  : run.history.is_stuck(span);
  return gives_up ? Termination::stalled : Termination::unfinished;
}

void SolveObserver::conclude(Ending ending, Vector& x) {
  SolveRecord& record = recorder().record();
  record.converged = termination_ == Termination::converged;
  // The best state's residual may have been patched row by row.
  const State last = record.converged ? run().iterate : run().system.evaluate(tracker().best().x);
  x.assign(*last.x);
  record.residual_norm = last.norm;
  record.error = last.norm < run().iterate.norm ? std::nullopt : convergence_.error;
  record.reason =
      reason_for({termination_, record, newton(), run().convergence->tolerance(),
                  run().history.is_slow(newton().stall_steps),
                  options().method == Method::elimination, convergence_.is_at_noise_floor});
  if (record.converged) {
    // One step from the user's guess solves a linear problem, which has no other root.
    const bool may_have_others = record.newton_steps() > 1 || run().is_guessed;
    add_warnings(convergence_, may_have_others && record.history.back().linear_iterations <= 2);
  }
  ending.termination = termination_;
  ending.error_by_field = convergence_.error_by_field;
  ending.is_worth_examining =
      ending.is_worth_examining &&
      (termination_ != Termination::step_limit || record.newton_steps() >= steps_worth_examining);
  close_record(last, ending);
  end();
}

}  // namespace lysis
