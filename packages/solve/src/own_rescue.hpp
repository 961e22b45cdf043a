// The rescue in lysis::solve, where it also judges each iterate.
#pragma once

#include "lysis/nox/observer.hpp"

namespace lysis {

class OwnRescue final : public NoxRescue {
 public:
  OwnRescue(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout,
            const NewtonOptions& newton)
      : NoxRescue(map, options, layout, newton) {}

  /// For what is found out before the solve has a record.
  void note_at_start(std::vector<std::string> events) { first_events_ = std::move(events); }

  void runPreSolve(const Solver& solver) override {
    begin(solver);
    for (const std::string& event : first_events_) journal().note_once(event);
  }
  void runPreIterate(const Solver& solver) override { before_step(solver); }
  void runPreSolutionUpdate(const HostVector& direction, const Solver& solver) override {
    take_direction(direction, solver);
  }
  /// From this hook the status test sees a replaced iterate at once.
  void runPostSolutionUpdate(const Solver& solver) override {
    if (step_length_of(solver)) catch_up(solver);
  }
  void runPostSolve(const Solver& solver) override { close_record(solver); }

  /// Ends the solve. Returns the solution or, failing that, the best state seen.
  RCP<const Vector> conclude(const std::string& reason, Ending ending) {
    SolveRecord& record = journal().record();
    // The best state's residual may have been patched row by row.
    const State last = record.converged ? iterate() : system().evaluate(journal().best().x);
    record.residual_norm = last.norm;
    record.reason = reason;
    ending.error_by_field = judgement_.error_by_field;
    diagnose_at(last, ending);
    end();
    return last.x.entries();
  }

  /// Takes in NOX's last step. A solver that has no line search has no hook for that.
  void catch_up(const Solver& solver) {
    if (!has_new_step(solver)) return;
    const NewtonStep step = add_step(solver, system().hosts_state());
    if (!judge(step.state, journal().newton_path().last_ratio())) {
      consult(solver, [&] { return strategy().after_step(step); });
    }
    return_to_iterate();
  }

  /// Of NOX's current iterate.
  const Judgement& judgement() const { return judgement_; }
  double residual_tolerance() const { return convergence().tolerance(); }

 private:
  bool accepts(const State& state) override { return judge(state, 0); }
  bool judge(const State& state, double ratio) {
    judgement_ = convergence().judge(state, ratio);
    journal().record().error = judgement_.error;
    return judgement_.converged;
  }

  Judgement judgement_;
  std::vector<std::string> first_events_;
};

}  // namespace lysis
