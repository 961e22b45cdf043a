// The NOX observer that watches a solve, and lets a strategy replace its iterate.
#pragma once

#include "lysis/methods/strategy.hpp"
#include "lysis/nox/nox_system.hpp"
#include "lysis/rescue/attach.hpp"

namespace lysis {

class NoxRescue final : public Rescue {
 public:
  /// With `newton`, the solve is Lysis's own, and each iterate is judged by those options. Without,
  /// the host's tests decide.
  NoxRescue(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout,
            const std::optional<NewtonOptions>& newton);

  const SolveRecord& record() const override { return journal_.record(); }
  RCP<const Vector> best_iterate() const override { return journal_.best().x; }
  void watch(Monitor monitor) override { monitor_ = std::move(monitor); }
  void resume(Progress progress) override { resumed_ = std::move(progress); }
  void use_rows(const RowCallbacks& callbacks) override;

  void runPreSolve(const NOX::Solver::Generic& solver) override { begin(solver); }
  void runPreIterate(const NOX::Solver::Generic& solver) override;
  void runPreSolutionUpdate(const NOX::Abstract::Vector& direction,
                            const NOX::Solver::Generic& solver) override;
  void runPostSolutionUpdate(const NOX::Solver::Generic& solver) override;
  void runPostIterate(const NOX::Solver::Generic& solver) override;
  void runPostSolve(const NOX::Solver::Generic& solver) override { finish(solver); }

  /// Takes in a step of a solver that has no line search, and so no hook before its status test.
  void catch_up(const NOX::Solver::Generic& solver);
  Journal& journal() { return journal_; }
  /// Of NOX's current iterate.
  const Judgement& judgement() const { return judgement_; }
  double residual_tolerance() const { return convergence_->tolerance(); }

 private:
  void begin(const NOX::Solver::Generic& solver);
  void follow_map(const RCP<const Map>& map);
  void after_step(NOX::Thyra::Group& group, double step_length);
  void judge(const State& state, double ratio);
  void consult(NOX::Thyra::Group& group, const std::function<std::optional<Replacement>()>& ask);
  void finish(const NOX::Solver::Generic& solver);
  void review(const State& state);

  RescueOptions options_;
  Layout layout_;
  std::optional<NewtonOptions> newton_;
  RCP<const Map> map_;
  std::unique_ptr<Extraction> extraction_;
  RowCallbacks rows_;
  Monitor monitor_;
  Progress resumed_;
  Journal journal_;
  std::unique_ptr<NoxSystem> system_;
  std::unique_ptr<ConvergenceTest> convergence_;
  std::unique_ptr<Strategy> strategy_;
  Judgement judgement_;
  /// See NewtonStep::reach.
  double reach_ = HUGE_VAL;
  int steps_ = 0;
  bool at_start_ = false;
};

}  // namespace lysis
