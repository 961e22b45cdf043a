#include "observer.hpp"

#include <NOX_Solver_LineSearchBased.H>

#include "lysis/control/doubts.hpp"
#include "lysis/control/newton.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/methods/methods.hpp"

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

/// For a Progress that holds no plateau. Its steps tell which iterate that was, and Newton takes
/// them again from the guess.
State plateau_again(System& system, const State& origin, const std::vector<Step>& steps,
                    const ForcingOptions& forcing) {
  NewtonHistory recorded({{}, {}, origin.norm});
  int plateau_step = 0;
  for (const Step& step : steps) {
    if (step.phase != Phase::newton) continue;
    recorded.add({{{}, {}, step.residual_norm}, step.step_length, {true, 0}});
    if (recorded.window().plateau_start.norm == step.residual_norm) plateau_step = recorded.steps();
  }
  NewtonHistory again(origin);
  while (again.steps() < plateau_step) {
    again.add(newton_step(system, again.last(), cubic_line_search(),
                          forcing_term(forcing, again, 0, false)));
  }
  return again.last();
}

}  // namespace

RescueObserver::RescueObserver(const RCP<const Map>& map, const RescueOptions& options,
                               const Layout& layout, const NewtonOptions& newton, bool is_attached)
    : options_(options),
      layout_(layout),
      unknowns_(layout),
      newton_(newton),
      is_attached_(is_attached),
      map_(map) {
  if (!map.is_null()) extraction_ = make_extraction(map, layout, options);
}

HostGroup& RescueObserver::group_of(const Solver& solver) {
  return const_cast<HostGroup&>(solver.getSolutionGroup());
}

std::optional<double> RescueObserver::step_length_of(const Solver& solver) {
  const auto* searching = dynamic_cast<const NOX::Solver::LineSearchBased*>(&solver);
  return searching != nullptr ? std::optional(searching->getStepSize()) : std::nullopt;
}

RCP<const Vector> RescueObserver::best_iterate() const {
  return tracker_ ? tracker_->best().x.entries() : Teuchos::null;
}

bool RescueObserver::has_schedule() const {
  return options_.method == Method::automatic || options_.method == Method::safeguard;
}

void RescueObserver::use_rows(const RowCallbacks& callbacks) {
  const auto check = [&] {
    if (!callbacks.residual != !callbacks.jacobian) {
      throw InputError("the row callbacks need both a residual and a Jacobian, or neither");
    }
  };
  map_.is_null() ? check() : run_together(*map_->getComm(), check);
  rows_ = callbacks;
}

void RescueObserver::begin(const Solver& solver, Limits limits) {
  run_.reset();
  HostGroup& group = group_of(solver);
  follow_algebra(group);
  Progress progress = std::exchange(resumed_, {});
  limits.steps -= progress.record.newton_steps();
  recorder_ = Recorder({monitor_, algebra_.get(), &unknowns_, &options_}, progress);

  tracker_ = std::make_unique<Tracker>(recorder_, limits);
  auto run = std::make_unique<Run>(
      group, *algebra_,
      HostLink{rows_, solver.getList(), is_attached_,
               [this](const std::string& event) { recorder_.note_once(event); }, unknowns_,
               set_load_});
  if (!progress.iterate.is_null()) {
    if (map_.is_null())
      throw InputError("resuming needs a host whose vectors' entries can be read");
    run->system.put(unknowns_.within_bounds(progress.iterate), false);
  }
  run->iterate = run->system.hosts_state();
  run->origin = progress.origin.is_null() ? run->iterate : run->system.evaluate(progress.origin);
  run->history = NewtonHistory(run->iterate);
  run->convergence.emplace(run->system, run->origin, newton_, unknowns_);
  run->credit = progress.record.rescued_by;
  run_ = std::move(run);
  if (!progress.iterate.is_null()) take_up(progress);
  if (options_.method == Method::elimination) {
    run_->paper.emplace(workspace(), run_->credit != "none");
    run_->system.allow_preconditioner_updates();
  }
  // The paper's method counts its steps from the user's guess.
  run_->may_guess = progress.iterate.is_null() && !run_->paper;
  return_to_iterate();

  recorder_.set_origin(run_->origin);
  recorder_.set_credit(run_->credit);
  recorder_.record().initial_residual_norm = run_->origin.norm;
  tracker_->add(Phase::start, run_->iterate, 0, {true, 0});
  tracker_->position() = progress.rescue;
  tracker_->offer(run_->iterate, run_->resumed ? progress.path : std::nullopt);
}

/// Lets a resumed solve take the route that an unbroken one would have.
void RescueObserver::take_up(const Progress& progress) {
  Run& run = *run_;
  const std::vector<Step>& steps = progress.record.history;
  if (!steps.empty() && !steps.back().method.empty()) run.credit = steps.back().method;
  if (!progress.rescue.plateau.is_null()) {
    run.history.set_plateau_start(run.system.evaluate(progress.rescue.plateau));
  } else if (run.credit == "none" && !progress.path && !progress.origin.is_null() &&
             !steps.empty()) {
    run.history.set_plateau_start(plateau_again(run.system, run.origin, steps, newton_.forcing));
  }
  // A Progress that names no method may still hold a path, which is then the homotopy's.
  const std::string& named = progress.rescue.method;
  const std::string key = named.empty() && progress.path ? "homotopy" : named;
  const std::vector<ScheduleRow> rows = rows_for(options_);
  const auto has_key = [&](const ScheduleRow& row) {
    return row.key == key && row.make != nullptr;
  };
  if (!has_schedule() || std::none_of(rows.begin(), rows.end(), has_key) ||
      !std::isfinite(run.iterate.norm)) {
    return;
  }
  Stall stall{run.origin, run.history.window()};
  stall.path = progress.path;
  if (const auto field = progress.rescue.field;
      field && *field >= 0 && *field < unknowns_.fields().count()) {
    stall.field = field;
  }
  run.resumed = ScheduleStart{stall, run.history, run.credit, true, key};
}

/// A host may refine or rebalance its mesh between solves.
void RescueObserver::follow_algebra(const HostGroup& group) {
  algebra_ = make_host_algebra(group.getX(), layout_.field_of_row ? 0 : layout_.fields);
  const RCP<const Map> map = algebra_->map();
  Layout layout = layout_;
  layout.fields = std::max(layout.fields, algebra_->fields());
  if (map.is_null()) {
    if (UnknownInfo(layout).has_bounds()) {
      throw InputError("bounds need a host whose vectors' entries can be read");
    }
    layout = {};
    extraction_ = std::make_unique<NoExtraction>();
  } else if (map_.is_null() || layout.fields != unknowns_.fields().count() ||
             !map->isSameAs(*map_)) {
    extraction_ = make_extraction(map, layout, options_);
  }
  map_ = map;
  unknowns_ = UnknownInfo(layout);
}

Workspace RescueObserver::workspace() {
  return {run_->system, *extraction_,       *run_->convergence, *tracker_, recorder_,
          options_,     unknowns_.fields(), unknowns_,          meshes_};
}

void RescueObserver::take_direction(const HostVector& direction, const Solver& solver) {
  const bool only_watches = options_.method == Method::none && is_attached_ && !history_;
  if (!run_ || only_watches || !step_length_of(solver)) return;
  run_->system.borrow_hosts_jacobian(solver.getPreviousSolutionGroup());
  run_->direction = algebra_->read(direction);
}

bool RescueObserver::has_new_step(const Solver& solver) const {
  return run_ && solver.getNumIterations() > run_->iterations;
}

void RescueObserver::add_step(const Solver& solver, const State& state) {
  Run& run = *run_;
  const double length = state.x.is(run.iterate.x) ? 0 : step_length_of(solver).value_or(1);
  const LinearResult linear = last_linear_solve(group_of(solver), solver.getList());
  run.iterations = solver.getNumIterations();
  run.iterate = state;
  run.history.add({state, length, linear, std::exchange(run.direction, {})});
  run.has_been_slow = run.has_been_slow || run.history.has_stalled();
  tracker_->set_method("", {"", std::nullopt, run.history.window().plateau_start.x.entries()});
  tracker_->add(run.credit == "none" ? Phase::newton : Phase::restarted, state, length, linear);
  tracker_->offer(state);
}

void RescueObserver::note_failure(const Error& error) {
  recorder_.end_turn(error.what());
  recorder_.note(std::string("the rescue failed, and Newton goes on alone: ") + error.what());
}

ScheduleResult RescueObserver::rescue(const ScheduleStart& start, ScheduleSetup setup) {
  run_->has_rescued = true;
  run_->system.allow_preconditioner_updates();
  setup.rows = rows_for(options_);
  setup.newton = newton_;
  ScheduleResult result{start.newton, start.credit};
  try {
    result = run_schedule(workspace(), setup, start);
  } catch (const Error& error) {
    note_failure(error);
  }
  // If this throws, the solve must end: it could only converge on a milder problem.
  run_->system.set_load(1);
  run_->doubts = result.doubts;
  run_->system.hold({}, {});
  recorder_.set_credit(run_->credit);
  return result;
}

std::optional<WindowedElimination::Result> RescueObserver::follow_paper() {
  if (!run_->paper || tracker_->is_stopped()) return std::nullopt;
  try {
    auto result = run_->paper->visit(run_->history);
    run_->has_rescued = run_->has_rescued || result;
    return result;
  } catch (const Error& error) {
    run_->paper.reset();
    note_failure(error);
    return std::nullopt;
  }
}

void RescueObserver::adopt(const NewtonHistory& history, const std::string& credit) {
  run_->history = history;
  run_->iterate = history.last();
  recorder_.set_credit(run_->credit = credit);
}

void RescueObserver::adopt(const WindowedElimination::Result& eliminated) {
  adopt(NewtonHistory(eliminated.state), eliminated.has_moved ? "elimination" : run_->credit);
}

void RescueObserver::return_to_iterate(bool with_residual) {
  if (run_->system.has_moved()) run_->system.put(run_->iterate.x, with_residual);
}

void RescueObserver::add_warnings(const ConvergenceResult& convergence, bool solves_are_cheap) {
  const Run& run = *run_;
  const Scrutiny scrutiny =
      run.has_rescued || solves_are_cheap ? Scrutiny::stability : Scrutiny::signs;
  std::vector<std::string>& warnings = recorder_.record().warnings;
  warnings =
      run.doubts ? *run.doubts : doubts_about(workspace(), run.origin, run.iterate, scrutiny);
  for (std::string& doubt : warnings) doubt.insert(0, "this may not be the root that you mean: ");
  if (convergence.small_unknowns_error) {
    warnings.push_back(format(
        "some unknowns are far smaller than the rest of their field, and are right only to %.0e "
        "of their own size; make them a field of their own",
        *convergence.small_unknowns_error));
  }
}

void RescueObserver::close_record(const State& last, Ending ending) {
  SolveRecord& record = recorder_.record();
  if (record.converged) {
    record.fold.reset();
  } else {
    record.rescued_by = "none";
  }
  ending.used_every_method = uses_every_method(options_);
  diagnose(workspace(), recorder_, last, ending);
}

void RescueObserver::end() {
  close_history();
  recorder_.record().seconds = recorder_.seconds();
  if (run_->predictor != nullptr) run_->predictor->totals().add(recorder_.record());
  run_.reset();
  recorder_.rethrow_monitors_failure();
}

}  // namespace lysis
