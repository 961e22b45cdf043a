// The NOX observer that watches a solve, and lets a strategy replace its iterate.
#pragma once

#include "lysis/methods/diagnosis.hpp"
#include "lysis/methods/strategy.hpp"
#include "lysis/nox/nox_system.hpp"
#include "lysis/rescue/attach.hpp"

namespace lysis {

/// What the rescue does under attach and in lysis::solve alike. The two differ in who says that
/// a solve has ended, and so in which of NOX's hooks they act.
class NoxRescue : public Rescue {
 public:
  const SolveRecord& record() const override { return journal_.record(); }
  RCP<const Vector> best_iterate() const override { return journal_.best().x.entries(); }
  void watch(Monitor monitor) override { monitor_ = std::move(monitor); }
  void resume(Progress progress) override { resumed_ = std::move(progress); }
  void use_rows(const RowCallbacks& callbacks) override;
  Journal& journal() { return journal_; }

 protected:
  using Solver = NOX::Solver::Generic;
  using Question = std::function<std::optional<Replacement>()>;

  /// `map` may be null. With `newton`, the solve is Lysis's own.
  NoxRescue(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout,
            const std::optional<NewtonOptions>& newton);

  /// NOX offers its observers no other way to replace the iterate.
  static HostGroup& group_of(const Solver& solver);
  /// Unset for a solver that has no line search.
  static std::optional<double> step_length_of(const Solver& solver);

  /// For runPreSolve, runPreIterate and runPreSolutionUpdate.
  void begin(const Solver& solver);
  void before_step(const Solver& solver);
  void take_direction(const HostVector& direction, const Solver& solver);
  bool has_new_step(const Solver& solver) const;
  /// Puts NOX's step to `state` into the record.
  NewtonStep add_step(const Solver& solver, const State& state);
  /// Leaves the group at the answer's state, or else where it was.
  std::optional<Replacement> consult(const Solver& solver, const Question& ask);
  /// Puts the group back, if the system has moved it.
  void return_to_iterate(bool with_residual = true);
  /// Sets the record's verdict. If the solve failed after a rescue, the group gets the best state.
  void close_record(const Solver& solver);
  /// Needs the record's reason, and may change it.
  void diagnose_at(const State& last, const Ending& ending);
  void end();

  bool is_solving() const { return system_ != nullptr; }
  const RescueOptions& options() const { return options_; }
  const UnknownInfo& unknowns() const { return unknowns_; }
  NoxSystem& system() { return *system_; }
  ConvergenceTest& convergence() const { return *convergence_; }
  Strategy& strategy() { return *strategy_; }
  /// Where NOX stands.
  const State& iterate() const { return iterate_; }

 private:
  /// Is told of each iterate that NOX starts from. Returns whether the solve has converged there.
  virtual bool accepts(const State& /*state*/) { return false; }
  Workspace workspace();
  void follow_algebra(const HostGroup& group);
  std::unique_ptr<Strategy> make_strategy(const State& origin);

  RescueOptions options_;
  Layout layout_;
  /// That layout, as it applies to the host's vectors.
  UnknownInfo unknowns_;
  std::optional<NewtonOptions> newton_;
  RCP<const Map> map_;
  std::unique_ptr<HostAlgebra> algebra_;
  std::unique_ptr<Extraction> extraction_;
  RowCallbacks rows_;
  Monitor monitor_;
  Progress resumed_;
  Journal journal_;
  std::unique_ptr<NoxSystem> system_;
  std::unique_ptr<ConvergenceTest> convergence_;
  std::unique_ptr<Strategy> strategy_;
  State iterate_;
  /// See NewtonStep::reach.
  double reach_ = HUGE_VAL;
  int steps_ = 0;
  bool at_start_ = false;
};

}  // namespace lysis
