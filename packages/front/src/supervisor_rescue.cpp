// Runs the plan, and takes up what comes of it.
#include "lysis/control/fixed_unknowns.hpp"
#include "lysis/front/supervisor.hpp"
#include "lysis/methods/methods.hpp"

namespace lysis {
namespace {

/// A solve that the host's test has passed is held up for no more steps than this.
constexpr int most_mending_steps = 200;

}  // namespace

Decision Supervisor::rescue() {
  bool is_at_floor = false;
  try {
    is_at_floor = workspace().convergence.is_rounding_error(history_.last_step());
  } catch (const InputError&) {
    throw;
  } catch (const Error&) {
    // The methods will meet the same fault, and deal with it.
  }
  // A host that has given up there may still accept a Newton step of Lysis's.
  const bool can_go_on = verdict_ == Verdict::iterating || verdict_ == Verdict::stuck;
  if (is_at_floor && resumed_.iterate.is_null() &&
      (verdict_ == Verdict::iterating || !policy_.has_own_test))
    return conclude();
  if (verdict_ == Verdict::failed && policy_.has_own_test)
    recorder_.note("the host is giving up, and the rescue begins");

  NewtonSetup newton{newton_, host_.prepare_rescue()};
  AnyVector judged;
  std::optional<Verdict> answer;
  const auto accepts = [&](const State& state, const AnyVector& previous) {
    judged = state.x;
    answer = host_.judge(state, previous);
    return answer.value_or(Verdict::converged) == Verdict::converged;
  };
  if (policy_.has_own_test) newton.accepts = accepts;
  const Stall stall = stall_to_rescue(is_at_floor);
  const PlanResult result = run_plan_from(stall, newton);
  const NewtonRun& run = result.newton ? *result.newton : *stall.own_path;
  const State& root = run.history.last();

  if (!policy_.has_own_test) {
    adopt(run.history, run.credit);
    convergence_ = run.convergence;
    verdict_ = convergence_.converged                   ? Verdict::converged
               : history_.is_stuck(newton_.stall_steps) ? Verdict::failed
                                                        : Verdict::iterating;
    is_near_root_ = credit_ != "none";
    signs_ = result.signs;
    return conclude();
  }
  // The host's own tolerance may be loose enough for a state that could not be finished.
  const bool is_root = run.convergence.converged;
  const State offered = is_root ? root : tracker_.best();
  const bool is_worth_offering =
      is_root ||
      (false_pass_.empty() && offered.norm < parameter::clear_fall * history_.lowest_norm());
  if (is_worth_offering && !(is_root && judged.is(root.x)))
    accepts(offered, is_root ? run.previous : AnyVector());
  // A host that has given up is brought back only with a state that it accepts.
  const Verdict verdict = is_worth_offering ? answer.value_or(Verdict::iterating) : Verdict::failed;
  if (verdict == Verdict::converged || (verdict == Verdict::iterating && can_go_on)) {
    adopt(NewtonHistory(offered), is_root ? run.credit : tracker_.method_of_best());
    verdict_ = verdict;
    convergence_ = is_root ? run.convergence : ConvergenceResult{};
    signs_ = result.signs;
    false_pass_.clear();
  } else if (is_root) {
    recorder_.note("the rescue found a root, and the host's test does not pass it");
  }
  return conclude();
}

Stall Supervisor::stall_to_rescue(bool is_at_floor) {
  const Workspace& work = workspace();
  // A resumed method's state is no stall, so Newton's own path begins again.
  if (!resumed_.iterate.is_null()) {
    const NewtonHistory from_guess(origin_);
    return {origin_, from_guess.window(),
            std::make_shared<NewtonRun>(
                NewtonRun{from_guess, policy_.has_own_test ? "more_steps" : "none"})};
  }
  const bool is_stalled = !is_at_floor && (history_.has_stalled() || !policy_.has_own_test);
  if (is_stalled) note_stall();
  Stall stall = stall_of(stall_.value_or(history_), origin_, work.fields);
  NewtonRun own{history_, credit_, is_stalled, verdict_ == Verdict::iterating};
  if (policy_.has_own_test) {
    // Lysis's line search takes the place of the host's, which may have been all that was wrong
    // with a first step.
    const State& start = is_stalled ? tracker_.best() : history_.last();
    own.history = NewtonHistory(work.unknowns.has_bounds() ? work.system.evaluate(start.x) : start);
    own.history.set_plateau_start(history_.window().plateau_start);
    if (credit_ == "none") own.credit = is_stalled ? "backtracking" : "more_steps";
    own.has_stalled =
        is_stalled && (distance(history_.last().x, origin_.x) > 0 || !uses_every_method(options_));
  }
  stall.own_path = std::make_shared<NewtonRun>(own);
  return stall;
}

PlanResult Supervisor::run_plan_from(const Stall& stall, const NewtonSetup& newton) {
  Workspace work = workspace();
  work.newton = &newton;
  const int reserve =
      std::max(0, verdict_ == Verdict::iterating   ? policy_.reserved_steps - history_.steps()
                  : verdict_ == Verdict::converged ? tracker_.steps_left() - most_mending_steps
                                                   : 0);
  tracker_.add_steps(-reserve);
  PlanResult result;
  try {
    if ((work.system.capabilities() & Capability::entries) != 0)
      work.system.hold(
          origin_.x,
          fixed_unknowns(work, origin_,
                         resumed_.iterate.is_null() ? stall.window.restart_iterate() : iterate_));
    result = run_plan(plan_for(options_), work, stall, std::exchange(resumed_, {}));
  } catch (const Error& error) {
    note_failure(error);
  }
  // If this throws, the solve must end: it could only converge on a milder problem.
  work.system.set_load(1);
  work.system.hold({}, {});
  recorder_.set_credit(credit_);
  // A solve has one rescue, unless that had to leave steps for the host. The next comes at failure.
  has_rescued_ = true;
  may_rescue_again_ =
      verdict_ == Verdict::iterating && reserve > 0 && tracker_.stop() == Termination::step_limit;
  policy_.when = When::failure;
  tracker_.add_steps(reserve);
  return result;
}

void Supervisor::note_failure(const Error& error) {
  recorder_.end_attempt(error.what());
  recorder_.note(std::string("the rescue failed, and Newton goes on alone: ") + error.what());
}

}  // namespace lysis
