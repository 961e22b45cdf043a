// Follows the solutions of F(x) = (1 - t) F(guess) from t = 0 to 1: the Newton homotopy of
// Allgower and Georg (1990), with steps sized as in Deuflhard (2004), section 5.1.
#include <algorithm>
#include <deque>

#include "lysis/core/format.hpp"
#include "lysis/methods/methods.hpp"

namespace lysis {
namespace {

class Homotopy final : public RescueMethod {
 public:
  Homotopy(const Workspace& work, const Stall& stall, const State& start)
      : RescueMethod(work),
        origin_(stall.origin),
        options_(work.options.homotopy),
        here_{stall.origin, 0, options_.first_step},
        correction_test_(stall.origin, work.fields) {
    if (!stall.path || stall.path->reached < 0) return;
    here_ = {start, stall.path->reached,
             stall.path->stride > 0 ? stall.path->stride : here_.step_size};
  }

  bool is_gaining() const override { return has_gained_lately(); }
  bool goes_on_after_arriving() const override { return true; }

 private:
  struct Point {
    State state;
    double t;
    /// Of the next step from here.
    double step_size;
    bool returned_to = false;
  };
  struct Trial {
    State state;
    /// The size of the correction that the step leaves, over its own. Unlike a ratio of residuals
    /// it does not depend on how the equations are scaled.
    double contraction;
    LinearResult linear;
    bool arrived;
  };

  std::optional<Turn> step() override {
    // A state that was handed over may come from another mesh, so its first step only regains the
    // path. A step is stretched a little, if that spares a short last one.
    const bool regains = steps() == 1 && here_.t > 0;
    const bool is_last = here_.t + (1 + parameter::cautious_growth) * here_.step_size >= 1;
    const double goal = regains ? here_.t : is_last ? 1 : here_.t + here_.step_size;
    const Trial trial = try_for(goal);
    const bool accepted = trial.contraction < 1 || trial.arrived;
    if (accepted) {
      accept(trial, goal);
    } else {
      reject(trial, goal);
    }
    report(here_.state, accepted ? 1 : 0, trial.linear);
    if (trial.arrived) {
      if (++arrivals_ > 2) return failure("Newton stalls wherever it arrives");
      return Turn{here_.state, ""};
    }
    const double shortest = std::max(parameter::noisy_change * here_.t, parameter::rounding_floor);
    if (here_.step_size >= shortest) return std::nullopt;
    return failure(format("it stopped %.1f%% of the way along its path", 100 * here_.t));
  }

  double measure(const State& /*state*/) const override { return 1 / here_.t; }
  void offer(const State& reported) override {
    work().tracker.offer(reported, PathPosition{here_.t, here_.step_size});
  }

  double step_factor(double contraction) const {
    const double aimed = options_.contraction / contraction;
    const bool is_easy = aimed * parameter::great_fall > 1;
    return std::clamp(aimed, parameter::short_step / 2, is_easy ? parameter::greatest_growth : 2);
  }

  /// One Newton step, which both advances along the path and corrects what the last one left.
  Trial try_for(double goal) {
    const State& from = here_.state;
    const Matrix* const jacobian = jacobian_at(from);
    const AnyVector right_side = step_from(from.f, 1 - goal, origin_.f);
    // Easy linear rows may make up nearly all of the right side. So the solve must also get below
    // what the nonlinear rows missed by in the last step.
    const double tolerance = std::clamp(missed_norm_ / right_side.norm(),
                                        parameter::step_tolerance * parameter::tightest_forcing,
                                        parameter::tightest_forcing);
    auto [step, linear] = system().solve_for(right_side, tolerance);
    const State state = system().evaluate(step_from(from.x, 1, step));
    if (!std::isfinite(state.norm)) return {state, HUGE_VAL, linear, false};

    const AnyVector missed = missed_by_model(from, state, step, right_side);
    missed_norm_ = missed.norm();
    const auto [correction, estimate] = system().solve_for(missed, parameter::estimate_tolerance);
    linear.iterations += estimate.iterations;
    const SizedNorm norm = norm_between(from.x, state.x);
    const double size = norm(step);
    const double contraction = size > 0 ? norm(correction) / size : linear.converged ? 0 : HUGE_VAL;
    // Once Newton has stalled after an arrival, the homotopy goes all the way itself.
    const bool arrived =
        goal == 1 && (arrivals_ == 0 ? contraction < parameter::newton_contraction
                                     : correction_test_.has_arrived(state, step, jacobian));
    return {state, contraction, linear, arrived};
  }

  void accept(const Trial& trial, double goal) {
    const double taken = goal - here_.t;
    double step_size = here_.step_size;
    if (taken > 0) {
      trail_.push_back({here_.state, here_.t, taken, here_.returned_to});
      if (static_cast<double>(trail_.size()) > parameter::trail_length) trail_.pop_front();
      const double most = cautious_steps_-- > 0 ? 1 + parameter::cautious_growth : HUGE_VAL;
      step_size = taken * std::min(step_factor(trial.contraction), most);
    }
    move_to({trial.state, goal, step_size});
  }

  void reject(const Trial& trial, double goal) {
    const double taken = goal - here_.t;
    const bool shorter_was_no_better = rejected_ && trial.contraction > *rejected_ / 2;
    if (here_.t > 0 && (taken == 0 || shorter_was_no_better)) return retreat();
    here_.step_size = taken * step_factor(trial.contraction);
    rejected_ = trial.contraction;
  }

  /// The point here is itself off the path. So is the one before, if it has led astray twice.
  void retreat() {
    while (!trail_.empty() && trail_.back().returned_to && trail_.back().t > 0) {
      trail_.pop_back();
      cautious_steps_ = static_cast<int>(parameter::steps_in_a_stall);
    }
    if (trail_.empty()) trail_.push_back({origin_, 0, options_.first_step});
    const Point last = trail_.back();
    trail_.pop_back();
    move_to({last.state, last.t, last.step_size * parameter::step_cut, true});
  }

  void move_to(const Point& point) {
    here_ = point;
    rejected_.reset();
  }

  State origin_;
  HomotopyOptions options_;
  Point here_;
  /// The last few points before this one, each with the step that was taken from it.
  std::deque<Point> trail_;
  int cautious_steps_ = 0;
  /// The contraction of the last step that was rejected here.
  std::optional<double> rejected_;
  double missed_norm_ = HUGE_VAL;
  int arrivals_ = 0;
  CorrectionTest correction_test_;
};

}  // namespace

std::unique_ptr<RescueMethod> make_homotopy(const Workspace& work, const Stall& stall,
                                            const State& start) {
  return std::make_unique<Homotopy>(work, stall, start);
}

}  // namespace lysis
