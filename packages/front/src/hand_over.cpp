// Runs the rescue in a host, and gives the host its result.
#include "attached_observer.hpp"
#include "lysis/control/newton.hpp"
#include "lysis/control/parameters.hpp"
#include "lysis/methods/methods.hpp"

namespace lysis {

ScheduleStart AttachedObserver::schedule_start() {
  const NewtonHistory& history = run().history;
  // The host's line search may be all that was wrong with the first step.
  const bool has_moved = distance(history.last().x, run().origin.x) > 0;
  bool has_stalled = history.has_stalled();
  try {
    has_stalled = has_stalled && !run().convergence->is_rounding_error(history.last_step());
  } catch (const Error&) {
    // The methods will meet the same fault, and deal with it.
  }
  if (has_stalled) see_stall();
  NewtonHistory newton(has_stalled ? history.window().restart_iterate() : history.last());
  newton.set_plateau_start(history.window().plateau_start);
  const std::string& credit = run().credit;
  return {watch_.stall.value_or(stall_of(history, run().origin, unknowns().fields())), newton,
          credit != "none" ? credit
          : has_stalled    ? "backtracking"
                           : "more_steps",
          has_stalled && (has_moved || !uses_every_method(options()))};
}

void AttachedObserver::take_over(const Solver& solver, std::optional<HostTest>& test) {
  const bool had_residual = run().system.has_moved() || group_of(solver).isF();
  const ScheduleStart start = schedule_start();
  const bool has_given_up = solver.getStatus() == NOX::StatusTest::Failed;
  if (has_given_up) recorder().note("the host is giving up, and the rescue begins");
  bool has_shown = false;
  auto status = NOX::StatusTest::Failed;
  const auto ask_about = [&](const State& state, const AnyVector& previous) {
    status = NOX::StatusTest::Failed;
    if (!is_near_predictor(state)) return false;
    has_shown = true;
    show(solver, state.x, previous);
    status = test ? test->ask() : NOX::StatusTest::Unconverged;
    return !test || status == NOX::StatusTest::Converged;
  };
  const ScheduleResult result = rescue(start, {{}, {}, cubic_line_search(), false, ask_about});

  State offered = result.newton.last();
  std::string credit = result.credit;
  if (!result.convergence.converged) {
    // The host's own tolerance may be loose enough for a state that could not be finished.
    offered = tracker().best();
    credit = tracker().method_of_best();
    status = NOX::StatusTest::Failed;
    const bool is_far_ahead = offered.norm < parameter::small_change * run().history.lowest_norm();
    if (is_far_ahead && !watch_.has_overruled) ask_about(offered, farther_iterate(offered));
  }
  // A host that has given up is brought back only with a state that it accepts.
  if (has_given_up ? status == NOX::StatusTest::Converged : status != NOX::StatusTest::Failed) {
    adopt(NewtonHistory(offered), credit);
    if (test) test->set_status(status);
    return return_to_iterate();
  }
  run().doubts.reset();

  if (result.convergence.converged) {
    recorder().note(is_near_predictor(offered)
                        ? "the rescue found a root, and the host's test does not pass it"
                        : "the rescue found a root, which is too far from the predictor");
  }
  if (!has_shown) return return_to_iterate(had_residual);
  const State& previous = std::isfinite(watch_.previous.norm) ? watch_.previous : run().origin;
  show(solver, run().iterate.x, previous.x, had_residual);
  if (test && had_residual) test->forget_asking();
}

bool AttachedObserver::is_near_predictor(const State& state) const {
  return !watch_.corrector_radius || distance(state.x, run().origin.x) <= *watch_.corrector_radius;
}

/// The host may measure the update from the previous iterate.
void AttachedObserver::show(const Solver& solver, const AnyVector& x, const AnyVector& previous,
                            bool with_residual) {
  // NOX's own way to fill that group, which may be a clone that cannot evaluate the residual.
  run().system.put(previous);
  const_cast<HostGroup&>(solver.getPreviousSolutionGroup()) = group_of(solver);
  run().system.put(x, with_residual);
}

/// A state that no Newton step has led to must not look like a small update.
const AnyVector& AttachedObserver::farther_iterate(const State& state) const {
  const auto usable = [&](const State& iterate) -> const AnyVector& {
    return std::isfinite(iterate.norm) ? iterate.x : run().origin.x;
  };
  const AnyVector& last = usable(run().iterate);
  const AnyVector& before = usable(watch_.previous);
  return distance(state.x, last) > distance(state.x, before) ? last : before;
}

}  // namespace lysis
