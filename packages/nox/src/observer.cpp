#include "lysis/nox/observer.hpp"

#include <NOX_Solver_LineSearchBased.H>

#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/thyra.hpp"

namespace lysis {
namespace {

/// NOX offers its observers no other way to replace the iterate.
NOX::Thyra::Group& group_of(const NOX::Solver::Generic& solver) {
  const auto* group = dynamic_cast<const NOX::Thyra::Group*>(&solver.getSolutionGroup());
  if (group == nullptr) {
    throw InputError("Lysis needs a NOX::Thyra::Group; Epetra and LOCA groups are not supported");
  }
  return const_cast<NOX::Thyra::Group&>(*group);
}

const NOX::Solver::LineSearchBased* with_line_search(const NOX::Solver::Generic& solver) {
  return dynamic_cast<const NOX::Solver::LineSearchBased*>(&solver);
}

double reach_of(const NOX::Abstract::Vector& direction, const NOX::Abstract::Vector& x,
                int fields) {
  const PerField sizes = largest_by_field(*view_of(x), fields);
  const PerField changes = largest_by_field(*view_of(direction), fields);
  double reach = 0;
  for (int field = 0; field < fields; ++field) {
    if (changes[field] > 0) reach = std::max(reach, changes[field] / sizes[field]);
  }
  return reach;
}

}  // namespace

NoxRescue::NoxRescue(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout,
                     const std::optional<NewtonOptions>& newton)
    : options_(options),
      layout_(layout),
      newton_(newton),
      map_(map),
      extraction_(make_extraction(map, layout, options)) {}

void NoxRescue::use_rows(const RowCallbacks& callbacks) {
  run_together(*map_->getComm(), [&] {
    if (!callbacks.residual != !callbacks.jacobian) {
      throw InputError("the row callbacks need both a residual and a Jacobian, or neither");
    }
  });
  rows_ = callbacks;
}

// A host that calls step() itself never passes through runPreSolve.
void NoxRescue::runPreIterate(const NOX::Solver::Generic& solver) {
  if (solver.getNumIterations() == 0 && !at_start_) begin(solver);
  at_start_ = false;
}

void NoxRescue::runPreSolutionUpdate(const NOX::Abstract::Vector& direction,
                                     const NOX::Solver::Generic& solver) {
  if ((options_.method == Method::none && !newton_) || with_line_search(solver) == nullptr) return;
  const NOX::Thyra::Group& group = group_of(solver);
  system_->forget_jacobian();
  // The copy that NOX has just made of the group may have taken the Jacobian over.
  if (group.isJacobian() || solver.getPreviousSolutionGroup().isJacobian()) {
    system_->borrow_hosts_jacobian();
  }
  reach_ = reach_of(direction, group.getX(), layout_.fields);
}

// Only from this hook does the status test see a replaced iterate at once.
void NoxRescue::runPostSolutionUpdate(const NOX::Solver::Generic& solver) {
  if (const auto* searching = with_line_search(solver)) {
    after_step(group_of(solver), searching->getStepSize());
  }
}

void NoxRescue::runPostIterate(const NOX::Solver::Generic& solver) {
  catch_up(solver);
  if (solver.getStatus() != NOX::StatusTest::Unconverged) finish(solver);
}

void NoxRescue::catch_up(const NOX::Solver::Generic& solver) {
  const bool stepped = solver.getNumIterations() > steps_;
  if (stepped && with_line_search(solver) == nullptr) after_step(group_of(solver), 1);
}

void NoxRescue::begin(const NOX::Solver::Generic& solver) {
  NOX::Thyra::Group& group = group_of(solver);
  if (options_.method != Method::none) {
    if (with_line_search(solver) == nullptr) {
      throw InputError("Lysis rescues only NOX's \"Line Search Based\" solver");
    }
    as_matrix(group.getJacobianOperator());
  }
  Progress progress = std::exchange(resumed_, {});
  if (!progress.iterate.is_null()) set_iterate(group, *progress.iterate);
  const State start = state_of(group);
  follow_map(start.x->getMap());
  system_ = std::make_unique<NoxSystem>(
      group, rows_, [this](const std::string& event) { journal_.note_once(event); });
  const State origin = progress.origin.is_null() ? start : system_->evaluate(progress.origin);
  progress.origin = origin.x;
  progress.record.initial_residual_norm = origin.norm;
  progress.record.converged = false;
  progress.record.fold.reset();
  if (options_.method == Method::none || options_.method == Method::elimination) {
    progress.path.reset();
  }
  const auto path = progress.path;
  // A solve that was stopped in a method goes on from that method's state.
  if (const auto& history = progress.record.history;
      !path && !history.empty() && !history.back().method.empty()) {
    progress.record.rescued_by = history.back().method;
  }
  journal_ = Journal(monitor_, std::move(progress));
  journal_.add(Phase::start, start, 0, {true, 0});
  journal_.offer(start);
  steps_ = 0;
  at_start_ = true;
  convergence_ = std::make_unique<ConvergenceTest>(
      *system_, origin, newton_.value_or(NewtonOptions{}), layout_.fields);

  const Workspace work{*system_, *extraction_, journal_, options_, layout_.fields};
  strategy_.reset();
  if (options_.method == Method::elimination) {
    strategy_ = make_windowed_strategy(work);
  } else if (options_.method != Method::none) {
    const auto stall_steps = newton_ ? std::optional(newton_->stall_steps) : std::nullopt;
    strategy_ = make_ladder(work, {origin, *convergence_, stall_steps});
  }
  judge(start, 0);
  if (std::isfinite(start.norm)) consult(group, [&] { return strategy_->begin(start, path); });
}

/// A host may refine or rebalance its mesh between solves.
void NoxRescue::follow_map(const RCP<const Map>& map) {
  if (map->isSameAs(*map_)) return;
  extraction_ = make_extraction(map, layout_, options_);
  map_ = map;
}

void NoxRescue::after_step(NOX::Thyra::Group& group, double step_length) {
  ++steps_;
  const NewtonStep step{state_of(group), step_length, last_linear_solve(group), reach_};
  journal_.add(journal_.follows_newton() ? Phase::newton : Phase::restarted, step.state,
               step_length, step.linear);
  journal_.offer(step.state);
  judge(step.state, journal_.newton_path().last_ratio());
  consult(group, [&] { return strategy_->after_step(step); });
}

void NoxRescue::judge(const State& state, double ratio) {
  judgement_ = newton_ ? convergence_->judge(state, ratio) : Judgement{};
  journal_.record().error = judgement_.error;
}

/// The strategy works on copies, so a failure leaves the host's iterate as it was.
void NoxRescue::consult(NOX::Thyra::Group& group,
                        const std::function<std::optional<Replacement>()>& ask) {
  if (!strategy_ || journal_.stopped() || judgement_.converged) return;
  std::optional<Replacement> replacement;
  try {
    replacement = ask();
  } catch (const Error& error) {
    strategy_.reset();
    journal_.set_path(std::nullopt);
    journal_.set_method("");
    journal_.note(std::string("the rescue failed, and Newton goes on alone: ") + error.what());
  }
  if (!replacement) return;
  set_iterate(group, *replacement->state.x);
  group.computeF();
  system_->forget_jacobian();
  journal_.replace_iterate(replacement->state, replacement->newtons_own);
  journal_.record().rescued_by = replacement->mechanism;
  judge(replacement->state, 0);
}

void NoxRescue::finish(const NOX::Solver::Generic& solver) {
  if (!system_) return;
  NOX::Thyra::Group& group = group_of(solver);
  SolveRecord& record = journal_.record();
  const State last = state_of(group);
  record.converged = solver.getStatus() == NOX::StatusTest::Converged;
  record.residual_norm = last.norm;
  record.reason = record.converged ? "converged: the host's status test was met"
                                   : "stopped: NOX or the host's status test ended the solve";
  if (record.converged) {
    record.fold.reset();
    if (!newton_ && options_.check_error && options_.method != Method::none) review(last);
  } else {
    record.rescued_by = "none";
    // A solve that the rescue never touched ends exactly as the host's would have.
    if (!record.events.empty() && !(record.residual_norm <= journal_.best().norm)) {
      set_iterate(group, *journal_.best().x);
      record.residual_norm = state_of(group).norm;
      record.error.reset();
    }
  }
  record.seconds = journal_.seconds();
  strategy_.reset();
  convergence_.reset();
  system_.reset();
}

void NoxRescue::review(const State& state) {
  SolveRecord& record = journal_.record();
  std::string doubt;
  try {
    const Judgement ours = convergence_->review(state);
    record.error = ours.error;
    if (ours.error) {
      record.reason += format(", with a residual norm of %.2e and an estimated error of %.1e",
                              state.norm, *ours.error);
    }
    if (ours.converged) return;
    doubt = ours.error ? "Lysis's error test would not have passed this state"
                       : "its error could not be estimated, because a linear solve failed";
  } catch (const Error& error) {
    doubt = std::string("its error could not be estimated: ") + error.what();
  }
  record.reason += "; " + doubt;
  journal_.note(record.reason);
}

}  // namespace lysis
