// The NOX observer that follows a solve, and runs the schedule when it is asked to.
#pragma once

#include "lysis/control/schedule.hpp"
#include "lysis/core/error.hpp"
#include "lysis/diagnose/diagnosis.hpp"
#include "lysis/extract/extraction.hpp"
#include "lysis/methods/predictor.hpp"
#include "lysis/paper/algorithms.hpp"
#include "lysis/rescue/attach.hpp"
#include "lysis/system/nox_system.hpp"

namespace lysis {

Predictor& predictor_of(SolutionHistory& history);

/// What attach and lysis::solve share. The two differ in who says that a solve has ended, and in
/// when the rescue begins.
class RescueObserver : public Rescue {
 public:
  const SolveRecord& record() const override { return recorder_.record(); }
  RCP<const Vector> best_iterate() const override;
  void watch(Monitor monitor) override { monitor_ = std::move(monitor); }
  void resume(Progress progress) override { resumed_ = std::move(progress); }
  void use_rows(const RowCallbacks& callbacks) override;
  void use_load(const LoadCallback& set_load) override { set_load_ = set_load; }
  void use_meshes(std::shared_ptr<MeshHierarchy> meshes) { meshes_ = std::move(meshes); }
  Recorder& recorder() { return recorder_; }
  std::shared_ptr<SolutionHistory> history() override { return history_; }
  void use_history(std::shared_ptr<SolutionHistory> history, NullSpace null_space = {}) {
    history_ = std::move(history);
    null_space_ = std::move(null_space);
  }

 protected:
  using Solver = NOX::Solver::Generic;

  /// What lives for one solve.
  struct Run {
    Run(HostGroup& group, HostAlgebra& algebra, HostLink link)
        : system(group, algebra, std::move(link)) {}

    NoxSystem system;
    std::optional<ConvergenceTest> convergence;
    std::optional<WindowedElimination> paper;
    State origin;
    /// Where NOX stands, the run of steps that led there, and what its success is credited to.
    State iterate;
    NewtonHistory history;
    std::string credit;
    /// That of the step that NOX is taking.
    AnyVector direction;
    /// Set until the method of a resumed solve has been taken up.
    std::optional<ScheduleStart> resumed;
    /// Set if the rescue has examined its root.
    std::optional<std::vector<std::string>> doubts;
    int iterations = 0;
    bool is_at_start = true;
    /// A solve has one rescue.
    bool has_rescued = false;
    /// Null unless a history follows this solve.
    Predictor* predictor = nullptr;
    bool may_guess = false;
    /// Whether Newton has started from the history's guess, and not from `origin`.
    bool is_guessed = false;
    /// Whether it has stalled at any step.
    bool has_been_slow = false;
  };

  /// `map` may be null.
  RescueObserver(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout,
                 const NewtonOptions& newton, bool is_attached);

  /// NOX offers its observers no other way to replace the iterate.
  static HostGroup& group_of(const Solver& solver);
  /// Unset for a solver that has no line search.
  static std::optional<double> step_length_of(const Solver& solver);

  /// The steps of a solve that this one resumes count against `limits`.
  void begin(const Solver& solver, Limits limits = {});
  /// For runPreSolutionUpdate.
  void take_direction(const HostVector& direction, const Solver& solver);
  bool has_new_step(const Solver& solver) const;
  /// Takes in NOX's step to `state`.
  void add_step(const Solver& solver, const State& state);
  /// These two may move the group.
  ScheduleResult rescue(const ScheduleStart& start, ScheduleSetup setup);
  std::optional<WindowedElimination::Result> follow_paper();
  /// NOX goes on from the end of this run.
  void adopt(const NewtonHistory& history, const std::string& credit);
  void adopt(const WindowedElimination::Result& eliminated);
  /// Puts the group back, if the system has moved it.
  void return_to_iterate(bool with_residual = true);
  /// Of a solve that has converged.
  void add_warnings(const ConvergenceResult& convergence, bool solves_are_cheap);
  /// Needs the record's verdict and reason, and may change the reason. `last` is the state that the
  /// user is left with.
  void close_record(const State& last, Ending ending);
  /// Throws if a monitor has.
  void end();

  // In guessed_start.cpp.
  void open_history();
  /// It may move the group.
  std::optional<Predictor::Guess> propose_guess(const Solver& solver);
  void start_from(const Predictor::Guess& guess);
  /// These two are false unless the solve has started from the history's guess.
  bool has_unexpected_stall() const;
  bool may_be_another_root();
  /// Newton starts again from the user's guess.
  void give_up_guess(const std::string& why);

  bool is_solving() const { return run_ != nullptr; }
  Run& run() const { return *run_; }
  Tracker& tracker() const { return *tracker_; }
  const HostAlgebra& algebra() const { return *algebra_; }
  const RescueOptions& options() const { return options_; }
  const NewtonOptions& newton() const { return newton_; }
  const UnknownInfo& unknowns() const { return unknowns_; }
  /// Whether the options ask for the schedule.
  bool has_schedule() const;

  Workspace workspace();

 private:
  void follow_algebra(const HostGroup& group);
  void take_up(const Progress& progress);
  void note_failure(const Error& error);
  void start_again(const State& state);
  void close_history();

  RescueOptions options_;
  Layout layout_;
  /// That layout, as it applies to the host's vectors.
  UnknownInfo unknowns_;
  NewtonOptions newton_;
  bool is_attached_;
  RCP<const Map> map_;
  std::unique_ptr<HostAlgebra> algebra_;
  std::unique_ptr<Extraction> extraction_;
  RowCallbacks rows_;
  LoadCallback set_load_;
  std::shared_ptr<MeshHierarchy> meshes_;
  Monitor monitor_;
  Progress resumed_;
  std::shared_ptr<SolutionHistory> history_;
  NullSpace null_space_;

  Recorder recorder_;
  std::unique_ptr<Tracker> tracker_;
  std::unique_ptr<Run> run_;
};

}  // namespace lysis
