// Follows the host's steps, and decides when the rescue begins.
#include "attached_observer.hpp"

#include "lysis/control/newton.hpp"
#include "lysis/control/parameters.hpp"
#include "lysis/core/override.hpp"
#include "lysis/system/loca.hpp"

namespace lysis {
namespace {

std::string text_of(const std::exception_ptr& thrown) {
  try {
    std::rethrow_exception(thrown);
  } catch (...) {
    return compat::current_exception_text();
  }
}

}  // namespace

thread_local const NOX::Solver::Generic* AttachedObserver::superseded_in = nullptr;

AttachedObserver::AttachedObserver(const RCP<const Map>& map, const RescueOptions& options,
                                   const Layout& layout)
    : RescueObserver(map, options, layout, {}, true) {
  if (options.history.enabled) use_history(std::make_shared<SolutionHistory>());
  const std::string text =
      "NOX has not called this rescue. If a solve has run, the rescue was lost: its solver was "
      "built before attach or from another list, or an observer set since has replaced it";
  recorder().record().reason = "unused: " + text;
  recorder().note(text);
}

void AttachedObserver::start(const Solver& solver) {
  const Override in_hook(is_in_hook_, true);
  watch_ = {};
  begin(solver);
  watch_.solver = &solver;
  watch_.previous = run().iterate;
  // A failed corrector tells the stepper to shorten its step, and so to stay on its branch.
  if (const HostVector* const last_solution = loca::previous_solution(group_of(solver))) {
    watch_.corrector_radius = distance(run().origin.x, algebra().read(*last_solution));
  }
  watch_.is_left_alone = options().method == Method::none || !std::isfinite(run().origin.norm) ||
                         (watch_.corrector_radius && !options().help_correctors);
  // A continuation has a predictor of its own.
  if (!watch_.corrector_radius) {
    open_history();
    watch_.guess = propose_guess(solver);
  }
  if (watch_.guess || (has_schedule() && !watch_.is_left_alone))
    watch_.catcher = std::make_shared<ThrowCatcher>(algebra().map());
  if (watch_.is_left_alone) return return_to_iterate();

  if (const auto eliminated = follow_paper()) {
    adopt(*eliminated);
  } else if (const auto resumed = std::exchange(run().resumed, std::nullopt)) {
    // The host's test has not seen this solve yet, and is asked in its first step.
    const auto accepts = [](const State& /*root*/, const AnyVector& /*previous*/) { return true; };
    const ScheduleResult result = rescue(*resumed, {{}, {}, cubic_line_search(), false, accepts});
    adopt(NewtonHistory(result.newton.last()), result.credit);
  } else {
    return return_to_iterate();
  }
  run().system.put(run().iterate.x);
}

/// Copies of a list share their observer, so a residual that runs a NOX solve of its own may call
/// it.
bool AttachedObserver::ignores(const Solver& solver) const {
  return &solver == superseded_in || is_in_hook_ ||
         (watch_.catcher && watch_.catcher->is_in_step());
}

bool AttachedObserver::follows(const Solver& solver) const {
  return !ignores(solver) && is_solving() && &solver == watch_.solver;
}

void AttachedObserver::runPreSolve(const Solver& solver) {
  if (!ignores(solver)) start(solver);
}

void AttachedObserver::runPreIterate(const Solver& solver) {
  // A host that calls step() itself never passes through runPreSolve.
  bool has_started = follows(solver) && run().is_at_start;
  // It may have left the solve just as that went back to its guess.
  if (has_started && !record().abandoned_guess.empty()) {
    has_started = distance(algebra().read(group_of(solver).getX()), run().origin.x) == 0;
  }
  if (!ignores(solver) && solver.getNumIterations() == 0 && !has_started) start(solver);
  if (!follows(solver)) return;
  run().is_at_start = false;
  run().system.forget_jacobian();
  if (watch_.guess) offer_guess(solver);
  if (watch_.catcher) watch_.catcher->begin_step(solver);
}

void AttachedObserver::runPreSolutionUpdate(const HostVector& direction, const Solver& solver) {
  if (follows(solver)) take_direction(direction, solver);
}

void AttachedObserver::runPostSolutionUpdate(const Solver& solver) {
  if (!follows(solver) || !watch_.catcher) return;
  const Override in_hook(is_in_hook_, true);
  watch_.catcher->guard_residual(solver, algebra());
}

void AttachedObserver::runPostIterate(const Solver& solver) {
  if (!follows(solver)) return;
  const Override in_hook(is_in_hook_, true);
  ThrowCatcher::end_step(solver);
  withdraw_guess(solver);
  const std::exception_ptr thrown = watch_.catcher ? watch_.catcher->thrown() : nullptr;
  if (thrown) recorder().note("the host's own step threw: " + text_of(thrown));
  after_step(solver);
  if (run().is_guessed && solver.getStatus() == NOX::StatusTest::Failed &&
      !tracker().is_stopped()) {
    restart_host(solver, "has failed");
  } else if (solver.getStatus() == NOX::StatusTest::Converged && may_be_another_root()) {
    restart_host(solver, "may have led to another root");
  }
  const bool has_failed = solver.getStatus() == NOX::StatusTest::Failed;
  // Only the end can tell whether it was a monitor's throw that has stopped the rescue.
  if (solver.getStatus() != NOX::StatusTest::Unconverged) {
    finish(solver);
  } else if (tracker().is_stopped()) {
    recorder().rethrow_monitors_failure();
  }
  if (thrown && has_failed) std::rethrow_exception(thrown);
}

void AttachedObserver::runPostSolve(const Solver& solver) {
  if (!follows(solver)) return;
  const Override in_hook(is_in_hook_, true);
  finish(solver);
}

void AttachedObserver::after_throw(const Solver& solver) {
  if (!follows(solver) || !watch_.catcher || tracker().is_stopped()) throw;
  watch_.catcher->keep_or_rethrow();
  runPostIterate(solver);
}

void AttachedObserver::after_step(const Solver& solver) {
  std::optional<HostTest> test = HostTest::of(solver);
  const bool has_thrown = watch_.catcher && watch_.catcher->thrown();
  // A test that fails the guess itself, as a limit of no steps does, is not overruled.
  const bool found_no_step = has_thrown || (solver.getStatus() == NOX::StatusTest::Failed && test &&
                                            !test->has_failed_the_solve());
  if (has_new_step(solver)) {
    read_step(solver);
  } else if (found_no_step) {
    run().history.add({run().iterate, 0, {}});
    if (!watch_.is_left_alone && nox_internals::end_pseudo_time_step(solver))
      run().system.put(run().iterate.x);
  } else {
    return;
  }
  if (has_thrown) {
    run().system.put(run().iterate.x, std::isfinite(run().iterate.norm));
    if (test) test->set_status(NOX::StatusTest::Failed);
  }
  if (run().is_guessed && !run().predictor->expects_stall() &&
      solver.getStatus() != NOX::StatusTest::Converged) {
    // The given guess comes before any rescue.
    if (solver.getStatus() == NOX::StatusTest::Failed) return;
    if (cannot_go_on(solver) ||
        (has_unexpected_stall() && !run().convergence->is_rounding_step(run().history.last_step())))
      return restart_host(solver, "has led to a stall");
  }
  if (watch_.is_left_alone) return;
  watch_.has_overruled = test && is_false_pass(solver, *test);
  if (test && watch_.has_overruled) test->set_status(NOX::StatusTest::Failed);

  const bool has_failed = solver.getStatus() == NOX::StatusTest::Failed;
  const bool had_residual = run().system.has_moved() || group_of(solver).isF();
  if (solver.getStatus() == NOX::StatusTest::Converged || (has_failed && !test)) {
    return return_to_iterate();
  }
  if (const auto eliminated = follow_paper()) {
    show(solver, eliminated->state.x, farther_iterate(eliminated->state));
    adopt(*eliminated);
    if (test && !watch_.has_overruled) test->set_status(test->ask());
  } else if (has_schedule() && !run().has_rescued && !tracker().is_stopped()) {
    const NewtonHistory& history = run().history;
    const bool has_stalled =
        history.has_stalled() && !run().convergence->is_rounding_step(history.last_step());
    // A solver of the host's own cannot be brought back once it has given up.
    const bool begins_at_stall =
        options().when == When::stall || (options().when == When::automatic && !test);
    if (has_failed || cannot_go_on(solver) || (has_stalled && begins_at_stall)) {
      return take_over(solver, test);
    }
    if (has_stalled) see_stall();
  }
  return_to_iterate(had_residual);
}

void AttachedObserver::read_step(const Solver& solver) {
  NoxSystem& system = run().system;
  watch_.previous = run().iterate;
  if (watch_.catcher && watch_.catcher->thrown()) return add_step(solver, run().iterate);
  const bool has_failed = solver.getStatus() == NOX::StatusTest::Failed;
  const bool is_doubtful =
      algebra().on_any_rank(nox_internals::forget_failure(group_of(solver))) || has_failed;
  // Evaluating it again would move a group that is to be left alone.
  const bool is_checked = is_doubtful && !(watch_.is_left_alone && group_of(solver).isF());
  add_step(solver, is_checked ? system.doubtful_state() : system.hosts_state());
  const State& now = run().iterate;
  const bool is_unmoved =
      now.norm == watch_.previous.norm && distance(now.x, watch_.previous.x) == 0;
  watch_.unmoved_steps = is_unmoved ? watch_.unmoved_steps + 1 : 0;
}

/// Whether the host plainly cannot move, though its tests have not said so yet. Other solvers than
/// the line-search one may stand still while they adjust a radius or a time step.
bool AttachedObserver::cannot_go_on(const Solver& solver) {
  const State& now = run().iterate;
  if (!std::isfinite(now.norm)) {
    // The host's own observer comes after this one, and may repair the iterate.
    const bool may_be_repaired =
        is_chained_ && step_length_of(solver) && std::isfinite(watch_.previous.norm);
    return !may_be_repaired && (now.f.is(now.x) || !std::isfinite(now.f.largest()));
  }
  return watch_.unmoved_steps >= 2 && step_length_of(solver) && now.norm > 0 &&
         !run().convergence->is_rounding_step(run().history.last_step());
}

void AttachedObserver::see_stall() {
  const NewtonHistory& history = run().history;
  if (watch_.stall && !(history.window().lowest_norm() <=
                        parameter::great_fall * watch_.stall->window.lowest_norm())) {
    return;
  }
  recorder().add_stall(run().iterate.norm);
  watch_.stall = stall_of(history, run().origin, unknowns().fields());
}

/// A test of the update passes any step that a line search has cut to nothing, however far the
/// solution is.
bool AttachedObserver::is_false_pass(const Solver& solver, HostTest& test) {
  // Only Newton's direction has a natural length.
  if (solver.getStatus() != NOX::StatusTest::Converged || !takes_newton_steps(solver.getList())) {
    return false;
  }
  const NewtonStep& step = run().history.last_step();
  const bool was_cut =
      step.length < parameter::short_step ||
      (!step.linear.converged && !step.direction.is_null() && step.direction.largest() == 0);
  if (!was_cut || step.state.norm <= parameter::small_change * run().origin.norm ||
      test.passes_any_update()) {
    return false;
  }
  try {
    const ConvergenceResult ours = run().convergence->review(step.state);
    const double gross_error = 10 * parameter::small_change;
    if (ours.converged || ours.error.value_or(HUGE_VAL) < gross_error) return false;
  } catch (const Error&) {
    // Where no Newton step can be had, no root is near.
  }
  recorder().note("the host's test of the update passed a step that had only been cut short");
  return true;
}

}  // namespace lysis
