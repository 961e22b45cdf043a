// Newton's method within a rescue: on its own path, or from a method's result.
#include "lysis/control/newton.hpp"
#include "lysis/control/parameters.hpp"

namespace lysis {
namespace {

/// A host's test may be tighter than ours, or want to see a small step. It gets this many more.
LYSIS_CONSTANT(most_refusals, 4);

class NewtonMethod final : public RescueMethod {
 public:
  NewtonMethod(const Workspace& work, std::shared_ptr<NewtonRun> run)
      : RescueMethod(work), setup_(*work.newton), run_(std::move(run)) {}

  /// Steps that are all cut short count as a stall, though they may gain steadily.
  bool is_gaining() const override {
    return !run_->has_stalled ||
           !run_->history.is_slow(static_cast<int>(parameter::steps_in_a_stall));
  }
  std::string credit(const std::string& /*name*/) const override { return run_->credit; }
  const NewtonRun* newton_run() const override { return run_.get(); }

 private:
  std::optional<MethodResult> step() override {
    ConvergenceTest& test = work().convergence;
    NewtonRun& run = *run_;
    NewtonHistory& history = run.history;
    const Phase phase = setup_.accepts         ? Phase::finishing
                        : run.credit == "none" ? Phase::newton
                                               : Phase::restarted;
    run.previous = history.last().x;
    // So close to a root a full step is safe, though a stiff part's residual may rise in it.
    const NewtonStep step = newton_step(
        system(), history.last(), run.convergence.converged ? no_line_search() : setup_.line_search,
        forcing_term(setup_.options.forcing, history, test.tolerance(), phase != Phase::newton));
    history.add(step);
    work().log.set_credit(run.credit);
    work().tracker.set_method(setup_.accepts ? run.credit : "", position_of(history));
    report(step.state, step.length, step.linear, phase);

    run.convergence = test.check(history, work().tracker.is_stopped());
    if (run.convergence.converged) {
      // A step that was cut short must not look like a small update to a host.
      if (step.length < 1 && !step.direction.is_null())
        run.previous = step_from(step.state.x, 1, step.direction);
      run.is_accepted = !setup_.accepts || setup_.accepts(history.last(), run.previous);
      run.has_stalled = false;
      run.has_ended = run.is_accepted || ++refusals_ >= most_refusals;
    } else {
      const bool is_stuck = history.is_stuck(setup_.options.stall_steps);
      run.has_stalled = (is_stuck || history.has_stalled()) && !test.is_rounding_error(step);
      if (is_stuck && run.has_stalled) return failure("it is stuck");
      run.has_ended = is_stuck;
    }
    return run.has_ended ? std::optional(failure("no step can improve on its last")) : std::nullopt;
  }
  /// Its history says when it is stuck.
  double measure(const State& /*state*/) const override { return 1.0 / steps(); }

  const NewtonSetup& setup_;
  std::shared_ptr<NewtonRun> run_;
  int refusals_ = 0;
};

}  // namespace

RescuePosition position_of(const NewtonHistory& history) {
  const StallWindow& window = history.window();
  RescuePosition position{"", std::nullopt, window.plateau_start.x.entries()};
  for (std::size_t k = 0; k < window.step_lengths.size(); ++k)
    position.vectors.push_back(window.iterates[k].x.entries());
  return position;
}

std::unique_ptr<RescueMethod> make_newton(const Workspace& work, std::shared_ptr<NewtonRun> run) {
  return std::make_unique<NewtonMethod>(work, std::move(run));
}

std::unique_ptr<RescueMethod> make_newton(const Workspace& work, const State& start,
                                          const std::string& credit) {
  return make_newton(work,
                     std::make_shared<NewtonRun>(NewtonRun{NewtonHistory(start, true), credit}));
}

}  // namespace lysis
