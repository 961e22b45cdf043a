#include "newton_method.hpp"

#include "lysis/control/parameters.hpp"

namespace lysis {

std::optional<Turn> NewtonMethod::step() {
  ConvergenceTest& test = work().convergence;
  const LinearGoal goal =
      forcing_term(setup_.newton.forcing, history_, test.tolerance(), phase_ != Phase::newton);
  previous_ = history_.last().x;
  const NewtonStep step = newton_step(system(), history_.last(), setup_.line_search, goal);
  history_.add(step);
  // A step that was cut short must not look like a small update to a host.
  if (step.length < 1 && !step.direction.is_null())
    previous_ = step_from(step.state.x, 1, step.direction);
  work().tracker.position().plateau = history_.window().plateau_start.x.entries();
  report(step.state, step.length, step.linear, phase_);

  convergence_ = test.check(history_);
  if (convergence_.converged) {
    // A host's test may be tighter, or want to see a small step.
    const bool is_accepted = !setup_.accepts || setup_.accepts(step.state, previous_);
    has_stalled_ = false;
    if (!is_accepted && ++refusals_ < parameter::steps_in_a_stall) return std::nullopt;
    return Turn{step.state, ""};
  }
  const bool is_stuck = history_.is_stuck(setup_.newton.stall_steps);
  const bool is_slow = is_stuck || history_.has_stalled();
  has_stalled_ = is_slow && !test.is_rounding_error(step);
  if (!is_stuck) return std::nullopt;
  return has_stalled_ ? failure("it is stuck") : Turn{step.state, ""};
}

}  // namespace lysis
