#include "lysis/nox/observer.hpp"

#include <NOX_Solver_LineSearchBased.H>

#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"

namespace lysis {
namespace {

/// For vectors whose entries cannot be read. No method that would use it runs on those.
class NoExtraction final : public Extraction {
 public:
  void train(const std::vector<RCP<const Vector>>& /*snapshots*/) override { refuse(); }
  void apply(const Vector& /*residual*/, Vector& /*extracted*/) override { refuse(); }

 private:
  static void refuse() { throw Error("the host does not offer the entries of its vectors"); }
};

}  // namespace

NoxRescue::NoxRescue(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout,
                     const std::optional<NewtonOptions>& newton)
    : options_(options), layout_(layout), unknowns_(layout), newton_(newton), map_(map) {
  if (!map.is_null()) extraction_ = make_extraction(map, layout, options);
}

HostGroup& NoxRescue::group_of(const Solver& solver) {
  return const_cast<HostGroup&>(solver.getSolutionGroup());
}

std::optional<double> NoxRescue::step_length_of(const Solver& solver) {
  const auto* searching = dynamic_cast<const NOX::Solver::LineSearchBased*>(&solver);
  return searching != nullptr ? std::optional(searching->getStepSize()) : std::nullopt;
}

void NoxRescue::use_rows(const RowCallbacks& callbacks) {
  const auto check = [&] {
    if (!callbacks.residual != !callbacks.jacobian) {
      throw InputError("the row callbacks need both a residual and a Jacobian, or neither");
    }
  };
  map_.is_null() ? check() : run_together(*map_->getComm(), check);
  rows_ = callbacks;
}

void NoxRescue::begin(const Solver& solver) {
  end();
  HostGroup& group = group_of(solver);
  follow_algebra(group);
  journal_ = Journal();
  system_ = std::make_unique<NoxSystem>(
      group, *algebra_,
      HostLink{rows_, solver.getList(), !newton_,
               [this](const std::string& event) { journal_.note_once(event); }, unknowns_});
  Progress progress = std::exchange(resumed_, {});
  if (!progress.iterate.is_null()) {
    if (map_.is_null())
      throw InputError("resuming needs a host whose vectors' entries can be read");
    system_->put(unknowns_.within_bounds(progress.iterate), false);
  }
  const State start = iterate_ = system_->hosts_state();
  const State origin = progress.origin.is_null() ? start : system_->evaluate(progress.origin);
  return_to_iterate();
  progress.origin = origin.x.entries();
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
      *system_, origin, newton_.value_or(NewtonOptions{}), unknowns_.typical_sizes());
  strategy_ = make_strategy(origin);
  if (!accepts(start) && std::isfinite(start.norm)) {
    consult(solver, [&] { return strategy_->begin(start, path); });
  }
  return_to_iterate();
}

/// A host may refine or rebalance its mesh between solves.
void NoxRescue::follow_algebra(const HostGroup& group) {
  algebra_ = make_host_algebra(group.getX(), layout_.fields);
  const RCP<const Map> map = algebra_->map();
  Layout layout = layout_;
  layout.fields = std::max(layout.fields, algebra_->fields());
  if (map.is_null()) {
    if (UnknownInfo(layout).has_bounds()) {
      throw InputError("bounds need a host whose vectors' entries can be read");
    }
    layout = {};
    extraction_ = std::make_unique<NoExtraction>();
  } else if (map_.is_null() || layout.fields != unknowns_.fields() || !map->isSameAs(*map_)) {
    extraction_ = make_extraction(map, layout, options_);
  }
  map_ = map;
  unknowns_ = UnknownInfo(layout);
}

Workspace NoxRescue::workspace() {
  return {*system_, *extraction_, journal_, options_, unknowns_.fields(), unknowns_};
}

std::unique_ptr<Strategy> NoxRescue::make_strategy(const State& origin) {
  const Workspace work = workspace();
  if (options_.method == Method::none) return nullptr;
  if (options_.method == Method::elimination) return make_windowed_strategy(work);
  if (newton_) return make_ladder(work, {origin, *convergence_, newton_->stall_steps});
  return make_finisher(work, {origin, *convergence_, std::nullopt});
}

// A host that calls step() itself never passes through runPreSolve.
void NoxRescue::before_step(const Solver& solver) {
  if (solver.getNumIterations() == 0 && !at_start_) begin(solver);
  at_start_ = false;
  if (system_) system_->forget_jacobian();
}

void NoxRescue::take_direction(const HostVector& direction, const Solver& solver) {
  if (!system_ || (options_.method == Method::none && !newton_) || !step_length_of(solver)) return;
  system_->borrow_hosts_jacobian(solver.getPreviousSolutionGroup());
  reach_ = reach_of(algebra_->read(direction), iterate_.x, unknowns_.fields());
}

bool NoxRescue::has_new_step(const Solver& solver) const {
  return system_ && solver.getNumIterations() > steps_;
}

NewtonStep NoxRescue::add_step(const Solver& solver, const State& state) {
  steps_ = solver.getNumIterations();
  iterate_ = state;
  NewtonStep step{state, step_length_of(solver).value_or(1), last_linear_solve(group_of(solver)),
                  std::exchange(reach_, HUGE_VAL)};
  journal_.add(journal_.follows_newton() ? Phase::newton : Phase::restarted, state, step.length,
               step.linear);
  journal_.offer(state);
  return step;
}

std::optional<Replacement> NoxRescue::consult(const Solver& solver, const Question& ask) {
  const bool had_residual = system_->has_moved() || group_of(solver).isF();
  std::optional<Replacement> replacement;
  try {
    if (strategy_ && !journal_.stopped()) replacement = ask();
  } catch (const Error& error) {
    strategy_.reset();
    journal_.set_path(std::nullopt);
    journal_.end_turn(error.what());
    journal_.note(std::string("the rescue failed, and Newton goes on alone: ") + error.what());
  }
  if (!replacement) {
    return_to_iterate(had_residual);
    return replacement;
  }
  iterate_ = replacement->state;
  system_->put(iterate_.x);
  journal_.replace_iterate(iterate_, replacement->newtons_own);
  journal_.record().rescued_by = replacement->mechanism;
  accepts(iterate_);
  return_to_iterate();
  return replacement;
}

void NoxRescue::return_to_iterate(bool with_residual) {
  if (system_->has_moved()) system_->put(iterate_.x, with_residual);
}

void NoxRescue::close_record(const Solver& solver) {
  SolveRecord& record = journal_.record();
  record.converged = solver.getStatus() == NOX::StatusTest::Converged;
  record.residual_norm = iterate_.norm;
  if (record.converged) return record.fold.reset();
  record.rescued_by = "none";
  // A solve that the rescue never touched ends exactly as the host's would have.
  const bool touched = record.stalls > 0 || !record.events.empty();
  if (!touched || record.residual_norm <= journal_.best().norm) return;
  iterate_ = journal_.best();
  try {
    system_->put(iterate_.x);
  } catch (...) {
    // The solve has failed already, and the host will report that in its own way.
    journal_.note("the best state's residual threw: " + compat::current_exception_text());
  }
  record.residual_norm = iterate_.norm;
  record.error.reset();
}

void NoxRescue::diagnose_at(const State& last, const Ending& ending) {
  diagnose(workspace(), *convergence_, last, ending);
}

void NoxRescue::end() {
  if (system_) journal_.record().seconds = journal_.seconds();
  strategy_.reset();
  convergence_.reset();
  system_.reset();
}

}  // namespace lysis
