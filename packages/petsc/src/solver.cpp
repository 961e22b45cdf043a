#include "solver.hpp"

#include <petsc/private/kspimpl.h>

#include <Teuchos_DefaultMpiComm.hpp>
#include <sstream>

#include "lysis/control/parameters.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/override.hpp"
#include "lysis/core/timer.hpp"
#include "lysis/rescue/report.hpp"
#include "structure.hpp"

namespace lysis::petsc {
namespace {

constexpr PetscInt petscs_function_limit = 10000;
/// Each start adds the entries that a Jacobian has shown.
constexpr int most_starts = 1000;

template <typename Value>
std::string text_of(const Value& value) {
  std::ostringstream text;
  text << value;
  return text.str();
}

MPI_Comm communicator_of(SNES snes) { return get<MPI_Comm>(PetscObjectGetComm, as_object(snes)); }

}  // namespace

Solver& Solver::of(SNES snes) {
  auto* const holder = reinterpret_cast<PetscContainer>(
      get<PetscObject>(PetscObjectQuery, as_object(snes), "lysis_solver"));
  void* solver = nullptr;
  check(PetscContainerGetPointer(holder, &solver));
  return *static_cast<Solver*>(solver);
}

void Solver::give(const std::string& key, const std::string& text) {
  settings_of(snes_, {{key, text}});
  given_[key] = text;
}

void Solver::reset() {
  map_ = Teuchos::null;
  graph_ = Teuchos::null;
  history_.reset();
}

/// A copy, so that Tpetra's messages cannot meet PETSc's.
const RCP<const Comm>& Solver::comm() {
  if (comm_.is_null()) comm_ = Teuchos::MpiComm<int>(communicator_of(snes_)).duplicate();
  return comm_;
}

void Solver::say(const std::string& text) const {
  PetscViewer out = PETSC_VIEWER_STDOUT_(communicator_of(snes_));
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);)
    check(PetscViewerASCIIPrintf(out, "  Lysis: %s\n", line.c_str()));
}

void Solver::solve() {
  Settings settings = settings_of(snes_, given_);
  // With no test, the limit is the number of steps that the program wants.
  if (snes_->ops->converged == SNESConvergedSkip)
    settings.solver.newton.max_steps = static_cast<int>(snes_->max_its);

  validate(settings.solver);
  assembled_matrix(snes_);
  const bool uses_ksp = settings.linear_solver == LinearSolverChoice::automatic
                            ? has_chosen_ksp(snes_)
                            : settings.linear_solver == LinearSolverChoice::ksp;
  const bool starts_in_petsc = !has_bounds(snes_) && !settings.solver.rescue.history.enabled &&
                               settings.linear_solver != LinearSolverChoice::lysis &&
                               (uses_ksp || has_own_newton(snes_));
  const bool limits_functions =
      snes_->max_funcs != petscs_function_limit || is_given(snes_, "-snes_max_funcs");
  const Override<PetscInt> functions(
      snes_->max_funcs, limits_functions ? snes_->max_funcs : std::numeric_limits<PetscInt>::max());
  const Override<PetscInt> steps(snes_->max_its, settings.solver.newton.max_steps);
  const Override absolute(snes_->abstol, settings.solver.newton.absolute_tolerance);
  const Override relative(snes_->rtol, settings.solver.newton.relative_tolerance);
  // SNESSolve() raises this error at the end, if the rescue has failed too.
  const Override quiet(snes_->errorifnotconverged, PETSC_FALSE);

  record_ = {};
  has_started_ = false;
  snes_->iter = snes_->numFailures = snes_->numLinearSolveFailures = 0;
  if (!starts_in_petsc) {
    take_lysis_steps(settings, uses_ksp);
  } else {
    const Owned<Vec> guess = duplicate(snes_->vec_sol);
    check(VecCopy(snes_->vec_sol, guess));
    if (!take_petscs_steps(settings)) rescue(guess, settings, uses_ksp);
  }
  totals_.add(record_);
  tell_of_ending(settings);
}

PetscErrorCode Solver::test_and_watch(SNES snes, PetscInt step, double size, double change,
                                      double norm, SNESConvergedReason* reason, void* context) try {
  Solver& solver = of(snes);
  Watch& watch = solver.watch_.value();
  check(watch.test(snes, watch.earlier_steps + step, size, change, norm, reason, context));
  if (step == 0 && watch.earlier_steps > 0) return {};
  watch.is_test_that_failed = *reason < 0 && watch.test != SNESConvergedDefault;

  const double length = step == 0 ? 0 : get<double>(SNESLineSearchGetLambda, snes->linesearch);
  const auto iterations =
      static_cast<int>(snes->linear_its - std::exchange(watch.linear_iterations, snes->linear_its));
  solver.record_.history.push_back({step == 0 ? Phase::start : Phase::newton, norm, length,
                                    iterations, true, get<PetscInt>(VecGetSize, snes->vec_sol)});
  if (step == 0) {
    watch.history.emplace(State{{}, {}, norm});
  } else if (watch.history) {
    watch.history->add({{{}, {}, norm}, length, {true, iterations}});
    if (*reason == SNES_CONVERGED_ITERATING && watch.stops_at_stall &&
        watch.history->has_stalled()) {
      *reason = SNES_DIVERGED_LINE_SEARCH;
      watch.has_stopped_at_stall = true;
    }
  }
  return {};
} catch (const PetscFailure& failure) {
  return failure.code;
}

void Solver::run_newtonls(const Watch& watch) {
  watch_ = watch;
  watch_->linear_iterations = snes_->linear_its;
  const Override test(snes_->ops->converged, &test_and_watch);
  check(newtonls_.solve(snes_));
  record_.residual_norm = snes_->norm;
  record_.converged = snes_->reason > 0;
  record_.reason =
      format("%s: PETSc's own steps ended with %s", record_.converged ? "converged" : "stalled",
             SNESConvergedReasons[snes_->reason]);
}

void Solver::go_on_in_petsc(PetscInt steps) {
  const Override<PetscInt> left(snes_->max_its, std::max<PetscInt>(snes_->max_its - steps, 0));
  forget_failed_preconditioner(get<KSP>(SNESGetKSP, snes_));
  run_newtonls({snes_->ops->converged, false, steps});
  snes_->iter += steps;
}

void Solver::rescue(Vec guess, const Settings& settings, bool uses_ksp) {
  const auto note = [&](const char* event) {
    record_.events.emplace_back(event);
    if (settings.monitor) say(event);
  };
  const PetscInt steps = snes_->iter;
  const bool could_go_on = watch_ && watch_->has_stopped_at_stall;
  const Owned<Vec> stall = duplicate(snes_->vec_sol);
  check(VecCopy(snes_->vec_sol, stall));
  check(VecCopy(guess, snes_->vec_sol));
  note("PETSc's own steps have stalled or failed, so Lysis starts from the guess");
  take_lysis_steps(settings, uses_ksp);
  if (record_.converged && record_.rescued_by == "none") record_.rescued_by = "restart";
  // A solve that PETSc would have won alone must not be lost.
  if (record_.converged || !could_go_on || snes_->reason == SNES_DIVERGED_FUNCTION_COUNT) return;
  note("the rescue has failed, so PETSc goes on from its stall");
  record_.rescued_by = "none";
  check(VecCopy(stall, snes_->vec_sol));
  go_on_in_petsc(steps);
}

// A solve that does not stall is thus PETSc's own, to the bit, and nothing is copied.
bool Solver::take_petscs_steps(const Settings& settings) {
  const RescueOptions& options = settings.solver.rescue;
  const bool may_rescue =
      options.method != Method::none && snes_->ops->converged != SNESConvergedSkip;
  const Stopwatch clock;
  run_newtonls({snes_->ops->converged, may_rescue && options.when != When::failure});
  const SNESConvergedReason reason = snes_->reason;
  has_started_ = !record_.history.empty();
  record_.seconds = clock.seconds();
  if (has_started_) record_.initial_residual_norm = record_.history.front().residual_norm;
  // PETSc calls a tiny step converged, even one that a failed line search has left.
  const bool is_doubtful = reason == SNES_CONVERGED_SNORM_RELATIVE &&
                           snes_->norm > parameter::small_change * record_.initial_residual_norm;
  const bool is_out_of_steps =
      snes_->iter >= snes_->max_its || reason == SNES_DIVERGED_FUNCTION_COUNT;
  return !may_rescue || !has_started_ || is_out_of_steps ||
         (watch_ && watch_->is_test_that_failed) || (reason > 0 && !is_doubtful);
}

void Solver::take_lysis_steps(const Settings& settings, bool uses_ksp) {
  const auto rows = static_cast<LocalIndex>(get<PetscInt>(VecGetLocalSize, snes_->vec_sol));
  if (on_any_rank(*comm(), map_.is_null() || compat::local_size(*map_) != rows)) {
    reset();
    map_ = contiguous_map(rows, comm());
  }
  if (settings.solver.rescue.history.enabled && !history_)
    history_ = std::make_shared<SolutionHistory>();
  const Override<PetscInt> jacobians(snes_->lagjacobian, 1);
  const Override<PetscInt> preconditioners(snes_->lagpreconditioner, 1);
  snes_->reason = SNES_CONVERGED_ITERATING;
  snes_->vec_func_init_set = PETSC_FALSE;
  record_.converged = false;
  is_monitored_ = on_any_rank(*comm(), snes_->numbermonitors > 0);

  SnesProblem problem(snes_, map_);
  const auto guess = problem.guess();
  const auto end_at_guess = [&](SNESConvergedReason reason) {
    snes_->reason = reason;
    record_.reason = std::string("not_finite: the guess gives ") + SNESConvergedReasons[reason];
  };
  problem.move_to(*guess);
  const auto first_norm = get<double>(VecNorm, snes_->vec_func, NORM_2);
  if (problem.is_outside_domain() || !std::isfinite(first_norm)) {
    return end_at_guess(problem.is_outside_domain() ? SNES_DIVERGED_FUNCTION_DOMAIN
                                                    : diverged_not_finite);
  }
  if (!has_started_ && snes_->ops->converged != SNESConvergedDefault) {
    // The program's own test may take its measure from the guess.
    SNESConvergedReason unused = SNES_CONVERGED_ITERATING;
    check(snes_->ops->converged(snes_, 0, 0, 0, first_norm, &unused, snes_->cnvP));
  }
  // With a graph from an earlier solve, a history may save this Jacobian.
  if (graph_.is_null() && !problem.linearise()) return end_at_guess(SNES_DIVERGED_JACOBIAN_DOMAIN);

  SolveContext context = context_of(snes_, assembled_matrix(snes_), map_);
  context.monitor = monitor_for(problem, settings);
  context.history = history_;
  if (uses_ksp) context.linear = problem.users_solver();
  const int earlier_iterations = record_.linear_iterations();
  SolverOptions options = settings.solver;
  if (snes_->ops->converged != SNESConvergedDefault) {
    // The program's own test need not heed a loose tolerance.
    options.newton.relative_tolerance =
        std::min(options.newton.relative_tolerance, parameter::negligible_change);
  }
  Vector x(map_);
  for (int start = 0; start == 0 || (problem.has_outgrown_graph() && start < most_starts);
       ++start) {
    if (start > 0) {
      const auto reached = copy_of(x);
      context.resume = Progress{reached, guess, {}, record_, {"", std::nullopt, reached}};
    } else if (!record_.history.empty()) {
      context.resume = Progress{{}, {}, {}, record_};
    }
    x.assign(*guess);
    try {
      record_ = lysis::solve(problem.equations(graph_), x, options, context);
    } catch (const std::exception& error) {
      if (problem.failure() != 0 || dynamic_cast<const InputError*>(&error) != nullptr) {
        check(problem.failure());
        throw;
      }
      record_.converged = false;
      record_.reason = std::string("linear_failure: ") + error.what();
      problem.move_to(x);
      record_.residual_norm = get<double>(VecNorm, snes_->vec_func, NORM_2);
    }
    check(problem.failure());
    if (record_.converged) break;
  }
  announce_step(problem, &x);
  problem.move_to(x);
  if (!uses_ksp) {
    // Programs may check that the two counts agree.
    for (PetscInt* const count : {&snes_->linear_its, &get<KSP>(SNESGetKSP, snes_)->totalits}) {
      *count += record_.linear_iterations() - earlier_iterations;
    }
  }
  snes_->norm = record_.residual_norm;
  snes_->reason = reason_for_ending();
  // The program's own test is not yet content.
  if (snes_->reason == SNES_CONVERGED_ITERATING) go_on_in_petsc(snes_->iter);
}

Monitor Solver::monitor_for(SnesProblem& problem, const Settings& settings) {
  Monitor monitor;
  monitor.step = [&](const Step& step) {
    if (problem.failure() != 0) return;
    problem.guarded([&] {
      announce_step(problem, nullptr);
      if (settings.monitor) say(text_of(step));
    });
    if (step.phase != Phase::subspace && !(step.phase == Phase::start && has_started_))
      unannounced_ = step;
  };
  if (settings.monitor) monitor.event = [this](const std::string& event) { say("-- " + event); };
  monitor.proceed = [&](const Progress& progress) {
    if (problem.failure() != 0) return false;
    problem.guarded([&] { announce_step(problem, progress.iterate.get()); });
    if (snes_->reason == SNES_CONVERGED_ITERATING && snes_->max_funcs >= 0 &&
        snes_->nfuncs >= snes_->max_funcs) {
      snes_->reason = SNES_DIVERGED_FUNCTION_COUNT;
    }
    return snes_->reason == SNES_CONVERGED_ITERATING && !problem.has_outgrown_graph();
  };
  return monitor;
}

/// Lysis tells of a step before it offers the iterate, and offers none for a rejected step.
void Solver::announce_step(SnesProblem& problem, const Vector* iterate) {
  const std::optional<Step> step = std::exchange(unannounced_, std::nullopt);
  if (!step) return;
  if (std::exchange(has_started_, true)) ++snes_->iter;
  snes_->norm = step->residual_norm;
  check(SNESLogConvergenceHistory(snes_, snes_->norm, step->linear_iterations));
  if (iterate != nullptr && is_monitored_) problem.move_to(*iterate);
  check(SNESMonitor(snes_, snes_->iter, snes_->norm));
}

SNESConvergedReason Solver::reason_for_ending() {
  if (record_.converged) {
    snes_->rnorm0 = record_.initial_residual_norm;
    snes_->ttol = snes_->rtol * snes_->rnorm0;
    if (snes_->ops->converged != SNESConvergedDefault) {
      const auto size = get<double>(VecNorm, snes_->vec_sol, NORM_2);
      SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
      check(snes_->ops->converged(snes_, snes_->iter, size, size * record_.error.value_or(1),
                                  snes_->norm, &reason, snes_->cnvP));
      record_.converged = reason >= 0;
      return reason;
    }
    // Otherwise the residual is at its floor, and a further step would be negligible.
    return snes_->norm < snes_->abstol  ? SNES_CONVERGED_FNORM_ABS
           : snes_->norm <= snes_->ttol ? SNES_CONVERGED_FNORM_RELATIVE
                                        : SNES_CONVERGED_SNORM_RELATIVE;
  }
  if (snes_->reason != SNES_CONVERGED_ITERATING) return snes_->reason;
  const std::string word = record_.reason.substr(0, record_.reason.find(':'));
  if (word == "step_limit" || word == "time_limit") return SNES_DIVERGED_MAX_IT;
  if (word == "linear_failure") return SNES_DIVERGED_LINEAR_SOLVE;
  return word == "diverged" || word == "not_finite" ? diverged_not_finite
                                                    : SNES_DIVERGED_LINE_SEARCH;
}

void Solver::tell_of_ending(const Settings& settings) {
  if (settings.monitor) {
    say(text_of(record_));
  } else if (record_.rescued_by != "none" &&
             (is_given(snes_, "-snes_monitor") || is_given(snes_, "-snes_converged_reason"))) {
    say("rescued by " + record_.rescued_by);
  }
  for (const std::string& warning : record_.warnings) {
    if (!warnings_given_.insert(warning).second || settings.monitor) continue;
    check(PetscFPrintf(communicator_of(snes_), PETSC_STDERR, "Lysis: warning: %s\n",
                       warning.c_str()));
  }
  if (!settings.report.empty()) write_report(*comm(), settings.report, record_, totals_);
}

std::string Solver::description() const {
  std::string text;
  for (const auto& [key, value] : given_) text += flag_of(key) + " " + value + "\n";
  if (totals_.solves == 0) return text;
  return text + "last solve: " + record_.reason + "\nrescued by: " + record_.rescued_by + "\n" +
         text_of(totals_);
}

}  // namespace lysis::petsc
