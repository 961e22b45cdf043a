// Follows the homotopy's path, F(x) = (1 - t) F(guess), by its length and not by t. So it goes
// round a fold, where t turns back. Each stride is a prediction along the tangent, and then Newton
// corrections at right angles to it.
#include "lysis/core/format.hpp"
#include "lysis/methods/method.hpp"

namespace lysis {
namespace {

/// A point or a direction in the space of x and t.
struct Pair {
  AnyVector x;
  double t = 0;
};

Pair sum(const Pair& left, double factor, const Pair& right) {
  return {step_from(left.x, -factor, right.x), left.t + factor * right.t};
}

Pair times(double factor, const Pair& pair) { return sum(pair, factor - 1, pair); }

/// It measures t, like each field, against its own size.
struct PairNorm {
  SizedNorm fields;
  double t_size;

  double dot(const Pair& left, const Pair& right) const {
    return fields.dot(left.x, right.x) + left.t * right.t / (t_size * t_size);
  }
  double operator()(const Pair& pair) const { return std::sqrt(dot(pair, pair)); }
};

class Arclength final : public RescueMethod {
 public:
  Arclength(const Workspace& work, const Stall& stall)
      : RescueMethod(work), origin_(stall.origin), base_{stall.origin, 0}, trial_(base_) {}

  bool is_gaining() const override { return farthest_ > 0 && gains().are_recent(); }
  bool goes_on_after_arriving() const override { return true; }

 private:
  static constexpr double first_stride = 0.005;
  static constexpr double solve_tolerance = 1e-5;
  /// Corrections are measured against the stride. The first must be below the one, the last below
  /// the other.
  static constexpr double largest_correction = 0.7;
  static constexpr double small_correction = 0.02;
  static constexpr int most_corrections = 6;
  static constexpr int most_rejections = 25;
  /// A path that has run this far backwards leads away for good.
  static constexpr double lowest_t = -1e3;

  struct Point {
    State state;
    double t;
  };

  std::optional<Turn> step() override {
    jacobian_at(trial_.state);
    auto [slope, linear] = system().solve_for(origin_.f, solve_tolerance);
    const Pair tangent{scaled(-1, slope), 1};
    if (stride_.x.is_null()) {
      report(origin_, 0, linear);
      if (slope.largest() == 0) return failure("its linear solve failed");
      stride_ = times(first_stride, tangent);
      return predict();
    }

    const Solved back =
        system().solve_for(step_from(trial_.state.f, 1 - trial_.t, origin_.f), solve_tolerance);
    linear.iterations += back.linear.iterations;
    const PairNorm norm{norm_between(base_.state.x, trial_.state.x),
                        std::max(farthest_, std::abs(trial_.t))};
    // The last stride must land on t = 1, and so corrects x alone.
    Pair correction{back.solution, 0};
    if (trial_.t != 1) {
      correction =
          sum(correction, -norm.dot(correction, stride_) / norm.dot(tangent, stride_), tangent);
    }
    const double size = norm(correction) / norm(stride_);
    const Pair moved = sum({trial_.state.x, trial_.t}, -1, correction);
    const bool contracts = size < (corrections_ == 0 ? largest_correction : last_correction_);
    if (contracts) trial_ = {system().evaluate(moved.x), moved.t};
    if (!contracts || !std::isfinite(trial_.state.norm) || ++corrections_ > most_corrections) {
      report(base_.state, 0, linear);
      return shorten();
    }
    report(trial_.state, 1, linear);
    last_correction_ = size;
    if (corrections_ == 1) first_correction_ = size;
    return size < small_correction * strictness_ ? accept(tangent, norm) : std::nullopt;
  }

  double progress(const State& /*state*/) const override { return farthest_; }

  std::optional<Turn> accept(const Pair& tangent, const PairNorm& norm) {
    rejections_ = 0;
    if (trial_.t == 1) {
      strictness_ /= 100;
      corrections_ = 0;
      return Turn{trial_.state, ""};
    }
    const Pair chord = sum({trial_.state.x, trial_.t}, -1, {base_.state.x, base_.t});
    const double growth = std::clamp(0.2 / first_correction_, 0.5, corrections_ > 3 ? 1.0 : 2.0);
    stride_ = times(std::copysign(growth * norm(chord) / norm(tangent), norm.dot(tangent, chord)),
                    tangent);
    base_ = trial_;
    farthest_ = std::max(farthest_, base_.t);
    if (stride_.t < 0 && chord.t < 0) turned_back_ = true;
    if (turned_back_) work().journal.record().fold = farthest_;
    if (base_.t < lowest_t) return failure("its path leads away");
    return predict();
  }

  std::optional<Turn> shorten() {
    if (++rejections_ > most_rejections) {
      return failure(format("it lost its path, having come %.1f%% of the way", 100 * farthest_));
    }
    stride_ = times(0.35, stride_);
    return predict();
  }

  std::optional<Turn> predict() {
    const bool lands = (base_.t - 1) * (base_.t + stride_.t - 1) <= 0;
    if (lands) stride_ = times((1 - base_.t) / stride_.t, stride_);
    const Pair predicted = sum({base_.state.x, base_.t}, 1, stride_);
    trial_ = {system().evaluate(predicted.x), lands ? 1 : predicted.t};
    corrections_ = 0;
    return std::isfinite(trial_.state.norm) ? std::nullopt : shorten();
  }

  State origin_;
  /// The last point on the path, the stride from it, and the point that is being corrected.
  Point base_;
  Pair stride_;
  Point trial_;
  int corrections_ = 0;
  int rejections_ = 0;
  double first_correction_ = 0;
  double last_correction_ = 0;
  /// It falls with each arrival that Newton could not finish.
  double strictness_ = 1;
  double farthest_ = 0;
  bool turned_back_ = false;
};

}  // namespace

std::unique_ptr<RescueMethod> make_arclength(const Workspace& work, const Stall& stall) {
  return std::make_unique<Arclength>(work, stall);
}

}  // namespace lysis
