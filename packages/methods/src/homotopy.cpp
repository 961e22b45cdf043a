// Follows the solutions of F(x) = (1 - t) F(guess) from t = 0 to 1.
#include <algorithm>
#include <deque>

#include "lysis/core/format.hpp"
#include "lysis/methods/method.hpp"

namespace lysis {
namespace {

constexpr double first_stride = 0.005;
constexpr int most_arrivals = 2;
/// Retreats that use up the trail lose the whole path. On fronts, a longer one saves no more.
constexpr int trail_length = 6;
/// For a few steps after a point proved false, strides grow by no more than this.
constexpr double cautious_growth = 1.2;
constexpr int steps_of_caution = 4;
constexpr double loosest_step_tolerance = 1e-3;
constexpr double tightest_step_tolerance = 1e-7;
constexpr double estimate_tolerance = 0.1;

// A step's contraction is the size of the correction that it leaves, over its own. Unlike a ratio
// of residuals it does not depend on how the equations are scaled.
constexpr double aimed_contraction = 0.5;
constexpr double largest_contraction = 1;
/// Below this, Newton needs no more help.
constexpr double newton_contraction = 0.25;

double stride_factor(double contraction) {
  const double most = contraction < aimed_contraction / 10 ? 4 : 2;
  return std::clamp(aimed_contraction / contraction, 0.05, most);
}

class Homotopy final : public RescueMethod {
 public:
  Homotopy(const Workspace& work, const Stall& stall)
      : RescueMethod(work),
        origin_(stall.origin),
        here_{stall.start, stall.path.value_or(PathPosition{})},
        approach_(stall.origin, work.fields) {
    if (here_.position.stride == 0) here_.position.stride = first_stride;
  }

  bool is_gaining() const override { return gains().are_recent(); }
  bool goes_on_after_arriving() const override { return true; }

 private:
  struct Point {
    State state;
    PathPosition position;
    bool returned_to = false;
  };
  struct Trial {
    State state;
    double contraction;
    LinearResult linear;
    bool arrived;
  };

  std::optional<Turn> step() override {
    const auto [reached, stride] = here_.position;
    // A state that was handed over may come from another mesh, so its first step only regains the
    // path. A stride is stretched a little, if that spares a short last one.
    const bool regains = steps() == 1 && reached > 0;
    const double goal = regains ? reached : reached + 1.25 * stride < 1 ? reached + stride : 1;
    const Trial trial = try_for(goal);
    const bool accepted = trial.contraction < largest_contraction || trial.arrived;
    if (accepted) {
      accept(trial, goal);
    } else {
      reject(trial, goal);
    }
    work().journal.set_path(here_.position);
    report(here_.state, accepted ? 1 : 0, trial.linear);
    if (trial.arrived) {
      if (++arrivals_ > most_arrivals) return failure("Newton stalls wherever it arrives");
      return Turn{here_.state, ""};
    }
    const PathPosition now = here_.position;
    if (now.stride >= std::max(1e-4 * now.reached, 1e-12)) return std::nullopt;
    return failure(format("it stopped %.1f%% of the way along its path", 100 * now.reached));
  }

  double progress(const State& /*state*/) const override { return here_.position.reached; }

  /// One Newton step, which both advances along the path and corrects what the last one left.
  Trial try_for(double goal) {
    const State& from = here_.state;
    const Matrix* const jacobian = jacobian_at(from);
    const AnyVector right_side = step_from(from.f, 1 - goal, origin_.f);
    // Easy linear rows may make up nearly all of the right side. So the solve must also get below
    // what the nonlinear rows missed by in the last step.
    const double tolerance = std::clamp(missed_norm_ / right_side.norm(), tightest_step_tolerance,
                                        loosest_step_tolerance);
    auto [step, linear] = system().solve_for(right_side, tolerance);
    const State state = system().evaluate(step_from(from.x, 1, step));
    if (!std::isfinite(state.norm)) return {state, HUGE_VAL, linear, false};

    const AnyVector missed = missed_by_model(from, state, step, right_side);
    missed_norm_ = missed.norm();
    const auto [correction, estimate] = system().solve_for(missed, estimate_tolerance);
    linear.iterations += estimate.iterations;
    const SizedNorm norm = norm_between(from.x, state.x);
    const double size = norm(step);
    const double contraction = size > 0 ? norm(correction) / size : linear.converged ? 0 : HUGE_VAL;
    // Once Newton has stalled after an arrival, the homotopy goes all the way itself.
    const bool arrived =
        goal == 1 && (arrivals_ == 0 ? contraction < newton_contraction
                                     : approach_.has_arrived(state, step, jacobian));
    return {state, contraction, linear, arrived};
  }

  void accept(const Trial& trial, double goal) {
    const double taken = goal - here_.position.reached;
    double stride = here_.position.stride;
    if (taken > 0) {
      trail_.push_back({here_.state, {here_.position.reached, taken}, here_.returned_to});
      if (trail_.size() > trail_length) trail_.pop_front();
      const double factor = stride_factor(trial.contraction);
      stride = taken * (cautious_steps_-- > 0 ? std::min(factor, cautious_growth) : factor);
    }
    move_to({trial.state, {goal, stride}});
  }

  void reject(const Trial& trial, double goal) {
    const double taken = goal - here_.position.reached;
    const bool shorter_was_no_better = rejected_ && trial.contraction > *rejected_ / 2;
    if (here_.position.reached > 0 && (taken == 0 || shorter_was_no_better)) {
      return retreat();
    }
    here_.position.stride = taken * stride_factor(trial.contraction);
    rejected_ = trial.contraction;
  }

  /// The point here is itself off the path. So is the one before, if it has led astray twice.
  void retreat() {
    while (!trail_.empty() && trail_.back().returned_to && trail_.back().position.reached > 0) {
      trail_.pop_back();
      cautious_steps_ = steps_of_caution;
    }
    if (trail_.empty()) trail_.push_back({origin_, {0, first_stride}});
    const Point last = trail_.back();
    trail_.pop_back();
    move_to({last.state, {last.position.reached, last.position.stride / 3}, true});
  }

  void move_to(const Point& point) {
    here_ = point;
    rejected_.reset();
  }

  State origin_;
  Point here_;
  /// The last few points before this one, each with the stride that was taken from it.
  std::deque<Point> trail_;
  int cautious_steps_ = 0;
  /// The contraction of the last step that was rejected here.
  std::optional<double> rejected_;
  double missed_norm_ = HUGE_VAL;
  int arrivals_ = 0;
  Approach approach_;
};

}  // namespace

std::unique_ptr<RescueMethod> make_homotopy(const Workspace& work, const Stall& stall) {
  return std::make_unique<Homotopy>(work, stall);
}

}  // namespace lysis
