#include "newton_method.hpp"

#include "lysis/control/parameters.hpp"

namespace lysis {

std::optional<Turn> NewtonMethod::step() {
  ConvergenceTest& test = work().convergence;
  const LinearGoal goal =
      forcing_term(setup_.newton.forcing, history_, test.tolerance(), phase_ != Phase::newton);
  previous_ = history_.last().x;
  // So close to a root a full step is safe, though a stiff part's residual may rise in it.
  const NewtonStep step =
      newton_step(system(), history_.last(),
                  convergence_.converged ? no_line_search() : setup_.line_search, goal);
  history_.add(step);
  work().tracker.position().plateau = history_.window().plateau_start.x.entries();
  report(step.state, step.length, step.linear, phase_);

  convergence_ = test.check(history_, work().tracker.is_stopped());
  is_accepted_ = false;
  if (convergence_.converged) {
    // A step that was cut short must not look like a small update to a host.
    if (step.length < 1 && !step.direction.is_null())
      previous_ = step_from(step.state.x, 1, step.direction);
    // A host's test may be tighter, or want to see a small step.
    is_accepted_ = !setup_.accepts || setup_.accepts(step.state, previous_);
    has_stalled_ = false;
    if (!is_accepted_ && ++refusals_ < parameter::steps_in_a_stall) return std::nullopt;
    return Turn{step.state, ""};
  }
  const bool is_stuck = history_.is_stuck(setup_.newton.stall_steps);
  const bool is_slow = is_stuck || history_.has_stalled();
  has_stalled_ = is_slow && !test.is_rounding_error(step);
  if (!is_stuck) return std::nullopt;
  return has_stalled_ ? failure("it is stuck") : Turn{step.state, ""};
}

}  // namespace lysis
