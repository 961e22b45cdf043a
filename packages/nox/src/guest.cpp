#include "guest.hpp"

#include "lysis/core/error.hpp"
#include "lysis/core/format.hpp"
#include "solver_control.hpp"
#include "thyra_group.hpp"

namespace lysis {
namespace {

bool has_gained_lately(const SolveRecord& record) {
  const std::vector<Step>& history = record.history;
  return history.size() > 1 &&
         history.back().residual_norm < history[history.size() - 2].residual_norm;
}

}  // namespace

thread_local const NOX::Solver::Generic* Guest::superseded_in = nullptr;

Guest::Guest(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout)
    : NoxRescue(map, options, layout, std::nullopt) {
  const std::string text =
      "NOX has not called this rescue. If a solve has run, the rescue was lost: its solver was "
      "built before attach or from another list, or an observer set since has replaced it";
  journal().record().reason = "unused: " + text;
  journal().note(text);
}

void Guest::runPreSolve(const Solver& solver) {
  if (&solver != superseded_in) begin(solver);
}

void Guest::runPreIterate(const Solver& solver) {
  if (&solver != superseded_in) before_step(solver);
}

void Guest::runPreSolutionUpdate(const HostVector& direction, const Solver& solver) {
  if (&solver != superseded_in) take_direction(direction, solver);
}

void Guest::runPostIterate(const Solver& solver) {
  if (&solver == superseded_in) return;
  if (has_new_step(solver)) after_step(solver);
  if (solver.getStatus() != NOX::StatusTest::Unconverged) finish(solver);
}

void Guest::runPostSolve(const Solver& solver) {
  if (&solver != superseded_in) finish(solver);
}

void Guest::after_step(const Solver& solver) {
  const auto has_failed = [&] { return solver.getStatus() == NOX::StatusTest::Failed; };
  const bool rescues = options().method != Method::none;
  const State previous = iterate();
  const bool is_doubtful = thyra_group::forget_failure(group_of(solver)) || has_failed();
  const NewtonStep step =
      add_step(solver, is_doubtful ? system().doubtful_state() : system().hosts_state());
  auto control = SolverControl::of(solver);
  has_overruled_ = rescues && control && is_false_pass(solver, step);
  if (has_overruled_) control->set_failed();
  if (solver.getStatus() == NOX::StatusTest::Converged || (has_failed() && !control)) {
    return return_to_iterate();
  }

  const auto replacement = consult(solver, [&] {
    auto answer = strategy().after_step(step);
    if (answer || !has_failed()) return answer;
    return strategy().last_chance(step.state, has_overruled_);
  });
  if (!replacement) return;
  hand_over(solver, *replacement, step.state, previous);
  // A state that is no solution must not revive a solve that only its update had passed.
  if (control && !(has_overruled_ && replacement->came_from.is_null())) control->test_again();
}

/// A test of the update passes any step that a line search has cut to nothing, however far the
/// solution is.
bool Guest::is_false_pass(const Solver& solver, const NewtonStep& step) {
  constexpr double short_step = 0.1;
  constexpr double little_gained = 1e-3;
  constexpr double gross_error = 1e-2;
  const bool was_cut = step.length < short_step || (step.reach == 0 && !step.linear.converged);
  if (solver.getStatus() != NOX::StatusTest::Converged || !was_cut ||
      step.state.norm <= little_gained * record().initial_residual_norm ||
      SolverControl::of(solver)->passes_any_update()) {
    return false;
  }
  try {
    const Judgement ours = convergence().review(step.state);
    if (ours.converged || ours.error.value_or(HUGE_VAL) < gross_error) return false;
  } catch (const Error&) {
    // Where no Newton step can be had, no root is near.
  }
  journal().note("the host's test of the update passed a step that had only been cut short");
  return true;
}

/// The host may measure the update from the previous iterate, which must then be a true Newton
/// step's, or else no nearer than half of the host's own step.
void Guest::hand_over(const Solver& solver, const Replacement& replacement, const State& hosts_own,
                      const State& previous) {
  auto& previous_group = const_cast<HostGroup&>(solver.getPreviousSolutionGroup());
  const AnyVector& x = replacement.state.x;
  AnyVector from = replacement.came_from;
  if (from.is_null()) {
    if (distance(x, hosts_own.x) <= distance(x, previous.x)) return;
    from = hosts_own.x;
  }
  // In place, since the group may be a clone that cannot evaluate the host's residual.
  system().move_in_place(from, previous_group);
}

void Guest::finish(const Solver& solver) {
  if (!is_solving()) return;
  close_record(solver);
  SolveRecord& record = journal().record();
  record.reason =
      record.converged ? "converged: the host's status test was met" : why_failed(solver);
  // Only an assembled Thyra group lends its last Jacobian. In others the estimate costs a step.
  const bool is_worth_it = record.stalls > 0 || thyra_group::is_assembled(group_of(solver));
  const bool rescues = options().method != Method::none;
  Ending ending;
  if (record.converged && options().check_error && rescues && is_worth_it) {
    ending.error_by_field = review();
  }
  if (record.converged && unknowns().has_bounds()) note_any_excess();
  const std::string tolerance = linear_tolerance_in(solver.getList());
  record.linear_tolerance = "the host's, from " +
                            (tolerance.empty() ? "its own linear solver" : tolerance) +
                            "; Lysis chooses only those of the rescue's solves";
  ending.ran_out_of_steps = record.stalls == 0 && has_gained_lately(record);
  ending.is_worth_examining =
      rescues && (record.stalls > 0 || record.newton_steps() >= steps_worth_examining);
  const bool had_residual = group_of(solver).isF();
  diagnose_at(std::isfinite(iterate().norm) ? iterate() : journal().best(), ending);
  return_to_iterate(had_residual);
  end();
  totals_.add(record);
  has_overruled_ = false;
}

std::string Guest::why_failed(const Solver& solver) {
  if (has_overruled_) return "stalled: the steps became tiny, but not near a solution";
  std::string reason = "stopped: NOX or the host's status test ended the solve";
  if (record().stalls > 0 || options().method == Method::none) return reason;
  const std::string untried = format(
      "no rescue was tried, because the solve ended after %d steps and before a stall was seen",
      solver.getNumIterations());
  journal().note(untried);
  return reason + "; " + untried;
}

/// The host's own steps know nothing of the bounds.
void Guest::note_any_excess() {
  const std::string excess = describe_excess(unknowns(), *iterate().x);
  if (excess.empty()) return;
  const std::string text = "the solution lies outside the bounds, with " + excess;
  journal().record().reason += "; " + text;
  journal().note(text);
}

PerField Guest::review() {
  SolveRecord& record = journal().record();
  std::string doubt;
  PerField errors;
  try {
    const Judgement ours = convergence().review(iterate());
    record.error = ours.error;
    errors = ours.error_by_field;
    if (ours.error) {
      record.reason += format(", with a residual norm of %.2e and an estimated error of %.1e",
                              iterate().norm, *ours.error);
    }
    if (!ours.converged) {
      doubt = ours.error ? "Lysis's error test would not have passed this state"
                         : "its error could not be estimated, because a linear solve failed";
    }
  } catch (const Error& error) {
    doubt = std::string("its error could not be estimated: ") + error.what();
  }
  return_to_iterate();
  if (doubt.empty()) return errors;
  record.reason += "; " + doubt;
  journal().note(record.reason);
  return errors;
}

}  // namespace lysis
