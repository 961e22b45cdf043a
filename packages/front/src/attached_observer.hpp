// The rescue in someone else's solver, whose status tests end the solve.
#pragma once

#include "host_test.hpp"
#include "observer.hpp"
#include "throw_catcher.hpp"

namespace lysis {

/// It acts after the host's test, so it never changes a solve that the host accepts rightly.
class AttachedObserver final : public RescueObserver {
 public:
  AttachedObserver(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout);

  RescueTotals totals() const override { return totals_; }

  void runPreSolve(const Solver& solver) override;
  void runPreIterate(const Solver& solver) override;
  void runPreSolutionUpdate(const HostVector& direction, const Solver& solver) override;
  void runPostSolutionUpdate(const Solver& solver) override;
  void runPostIterate(const Solver& solver) override;
  void runPostSolve(const Solver& solver) override;

  /// To be called while the exception that has left a step is handled. Throws it on, unless the
  /// solve is rescued.
  void after_throw(const Solver& solver);

  /// An observer of the host's sees each step's end after this one.
  void set_chained() { is_chained_ = true; }

  /// While this names a solver, every such observer ignores it: a later attach() has taken it over.
  static thread_local const Solver* superseded_in;

 private:
  /// What is known of the host's own steps in this solve.
  struct Watch {
    const Solver* solver = nullptr;
    std::shared_ptr<ThrowCatcher> catcher;
    /// The stall that a rescue would start from. Later ones replace it only if they are far lower,
    /// since the steps of a solve that is failing lead astray.
    std::optional<Stall> stall;
    /// The iterate before the host's last.
    State previous;
    int unmoved_steps = 0;
    /// In a continuation's corrector, how far from the predictor a root may be.
    std::optional<double> corrector_radius;
    bool is_left_alone = false;
    bool has_overruled = false;
    /// The history's guess, until the host's first step takes it up.
    std::optional<Predictor::Guess> guess;
  };

  // In attached_observer.cpp.
  bool ignores(const Solver& solver) const;
  bool follows(const Solver& solver) const;
  void start(const Solver& solver);
  void after_step(const Solver& solver);
  void read_step(const Solver& solver);
  bool is_false_pass(const Solver& solver, HostTest& test);
  bool cannot_go_on(const Solver& solver);
  void see_stall();
  // In hand_over.cpp.
  ScheduleStart schedule_start();
  void take_over(const Solver& solver, std::optional<HostTest>& test);
  bool is_near_predictor(const State& state) const;
  void show(const Solver& solver, const AnyVector& x, const AnyVector& previous,
            bool with_residual = true);
  const AnyVector& farther_iterate(const State& state) const;
  // In attached_guess.cpp.
  void offer_guess(const Solver& solver);
  static void withdraw_guess(const Solver& solver);
  void restart_host(const Solver& solver, const std::string& why);
  // In attached_ending.cpp.
  void finish(const Solver& solver);
  std::string why_failed() const;
  void leave_best_state();
  void note_any_excess();
  ConvergenceResult review();

  RescueTotals totals_;
  Watch watch_;
  bool is_in_hook_ = false;
  bool is_chained_ = false;
};

}  // namespace lysis
