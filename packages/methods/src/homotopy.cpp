// Follows the solutions of F(x) = (1 - t) F(guess) from t = 0 to 1.
#include <algorithm>
#include <deque>

#include "lysis/core/format.hpp"
#include "lysis/methods/method.hpp"

namespace lysis {
namespace {

constexpr double first_stride = 0.005;
/// The gain is relative, because a front's first hundred cells may be a sliver of the path.
constexpr int steps_in_a_stage = 50;
constexpr double least_gain_in_a_stage = 1.1;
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

class PathFollower {
 public:
  PathFollower(System& system, const State& origin, const State& start, PathPosition position)
      : system_(system), origin_(origin), here_{start, position} {
    if (position.stride == 0) here_.position.stride = first_stride;
  }

  struct Outcome {
    bool accepted;
    bool arrived;
    LinearResult linear;
  };

  /// With `advance` false, the step only regains the path.
  Outcome step(bool advance) {
    const auto [reached, stride] = here_.position;
    // A stride is stretched a little, if that spares a short last one.
    const double goal = !advance ? reached : reached + 1.25 * stride < 1 ? reached + stride : 1;
    const Trial trial = try_for(goal);
    const bool accepted = trial.contraction < largest_contraction;
    if (accepted) {
      accept(trial, goal);
    } else {
      reject(trial, goal);
    }
    return {accepted, goal == 1 && trial.contraction < newton_contraction, trial.linear};
  }

  bool is_stuck() const {
    return here_.position.stride < std::max(1e-4 * here_.position.reached, 1e-12);
  }
  const State& state() const { return here_.state; }
  PathPosition position() const { return here_.position; }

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
  };

  /// One Newton step, which both advances along the path and corrects what the last one left.
  Trial try_for(double goal) {
    const State& from = here_.state;
    if (jacobian_ == nullptr) jacobian_ = &system_.jacobian(*from.x);
    const auto right_side = step_from(*from.f, 1 - goal, *origin_.f);
    // Easy linear rows may make up nearly all of the right side. So the solve must also get below
    // what the nonlinear rows missed by in the last step.
    const double tolerance = std::clamp(missed_norm_ / right_side->norm2(), tightest_step_tolerance,
                                        loosest_step_tolerance);
    Vector step(from.x->getMap());
    LinearResult linear = system_.solve(*right_side, step, tolerance, std::nullopt);
    const State state = system_.evaluate(step_from(*from.x, 1, step));
    if (!std::isfinite(state.norm)) return {state, HUGE_VAL, linear};

    // Only what the linear model missed, or the linear solver's own error would count as curvature.
    const auto missed = step_from(*state.f, 1, *from.f);
    jacobian_->apply(step, *missed, Teuchos::NO_TRANS, 1, 1);
    missed_norm_ = missed->norm2();
    Vector correction(from.x->getMap());
    linear.iterations +=
        system_.solve(*missed, correction, estimate_tolerance, std::nullopt).iterations;
    const double size = step.norm2();
    if (size == 0) return {state, linear.converged ? 0 : HUGE_VAL, linear};
    return {state, correction.norm2() / size, linear};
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
    jacobian_ = nullptr;
    rejected_.reset();
  }

  System& system_;
  const State& origin_;
  Point here_;
  /// The last few points before this one, each with the stride that was taken from it.
  std::deque<Point> trail_;
  int cautious_steps_ = 0;
  /// The Jacobian here, once a step has needed it.
  const Matrix* jacobian_ = nullptr;
  /// The contraction of the last step that was rejected here.
  std::optional<double> rejected_;
  double missed_norm_ = HUGE_VAL;
};

class Homotopy final : public RescueMethod {
 public:
  explicit Homotopy(const Workspace& work) : system_(work.system), journal_(work.journal) {}

  Turn run(const Stall& stall) override {
    journal_.note("the safeguard takes over");
    // A stopped solve may have left a place on the path.
    const State& start = journal_.path() ? stall.start : stall.origin;
    const PathPosition position = journal_.path().value_or(PathPosition{});
    PathFollower path(system_, stall.origin, start, position);
    double stage_start = position.reached;
    for (int step = 0; !path.is_stuck() && !journal_.stopped(); ++step) {
      if (step > 0 && step % steps_in_a_stage == 0) {
        if (path.position().reached <= stage_start * least_gain_in_a_stage) break;
        stage_start = path.position().reached;
      }
      // A state that was handed over may come from another mesh.
      const auto outcome = path.step(step > 0 || position.reached == 0);
      journal_.set_path(path.position());
      journal_.add(Phase::safeguard, path.state(), outcome.accepted ? 1 : 0, outcome.linear);
      journal_.offer(path.state());
      if (outcome.arrived) return {path.state(), ""};
    }
    return {std::nullopt, format("the safeguard stopped %.1f%% of the way along its path",
                                 100 * path.position().reached)};
  }

 private:
  System& system_;
  Journal& journal_;
};

}  // namespace

std::unique_ptr<RescueMethod> make_homotopy(const Workspace& work) {
  return std::make_unique<Homotopy>(work);
}

}  // namespace lysis
