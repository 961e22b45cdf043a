// Where the Jacobian is symmetric, the residual is the gradient of an energy. Newton's step is then
// given the length at which that energy is least: where the residual is at right angles to the
// step. The energy itself is never needed. See Matthies and Strang (1979).
#include "lysis/core/jacobian_rows.hpp"
#include "lysis/methods/methods.hpp"

namespace lysis {
namespace {

/// The search ends where the slope has fallen to this share: Wolfe's second condition, with the
/// value that Nocedal and Wright (2006), section 3.1, give for an accurate search.
LYSIS_CONSTANT(flat_slope, 0.1);
/// The energy still falls if its total fall has lately grown by this share.
LYSIS_CONSTANT(least_energy_gain, 1e-3);
/// A constraint is met when its residual is this share of its terms.
LYSIS_CONSTANT(constraint_tolerance, 1e-4);

class EnergySearch final : public RescueMethod {
 public:
  EnergySearch(const Workspace& work, const Stall& stall, const State& start)
      : RescueMethod(work),
        state_(start),
        correction_test_(stall.origin, work.fields),
        highest_norm_(parameter::runaway * std::max(start.norm, stall.origin.norm)) {}

  bool is_gaining() const override {
    return is_gradient_ && steps() < parameter::long_patience &&
           (has_gained_lately() ||
            !energy_.has_stalled(parameter::short_patience, least_energy_gain));
  }

 private:
  struct Point {
    double length;
    State state;
    /// How fast the energy falls there, as a share of that at length 0.
    double slope;
  };

  std::optional<MethodResult> step() override {
    const Matrix& jacobian = *jacobian_at(state_);
    const auto [newton, linear] = system().solve_for(state_.f, parameter::step_tolerance);
    if (newton.largest() == 0 && state_.norm > 0) return failure("its linear solve failed");
    const auto free = free_rows(jacobian);
    is_gradient_ = is_symmetric(jacobian, *free, parameter::symmetry_tolerance);
    is_feasible_ = is_feasible_ || meets_constraints(jacobian, *free);
    const double fall = leading_sign(jacobian, *free) * dot(newton, state_.f);
    if (is_feasible_) decrement_ = std::sqrt(std::abs(fall));

    // Where the energy curves downwards, Newton's step leads up to a saddle, and is reversed.
    const Point found =
        is_feasible_ ? search(scaled(fall < 0 ? -1 : 1, newton)) : whole_step(newton);
    if (is_feasible_) fallen_ += found.length * std::abs(fall) / 2;
    energy_.add(1 / fallen_);
    is_feasible_ = is_feasible_ || found.length == 1;
    wild_steps_ = found.state.norm > std::max(state_.norm, highest_norm_) ? wild_steps_ + 1 : 0;
    state_ = found.state;
    report(state_, found.length, linear);
    if (linear.converged && (work().convergence.is_within_reach(state_) ||
                             correction_test_.has_converged(state_, newton, &jacobian))) {
      return MethodResult{state_, ""};
    }
    if (wild_steps_ >= parameter::steps_in_a_stall) return failure("the energy falls without end");
    // A flow at rest has a symmetric Jacobian too.
    if (!is_gradient_ && progress().has_stalled(parameter::steps_in_a_stall, parameter::stall_gain))
      return failure("the Jacobian is no longer symmetric");
    return found.length > 0 ? std::nullopt : std::optional(failure("it found no step to take"));
  }

  /// The residual's norm may rise for many steps while the energy falls.
  double measure(const State& /*state*/) const override { return decrement_; }

  /// Dirichlet rows and constraints are no part of the gradient.
  bool meets_constraints(const Matrix& jacobian, const Vector& free) const {
    const auto others = step_from(*constraint_rows(jacobian), 1, free);
    const auto rest = step_from(*state_.f, -1, *entrywise_product(*others, *state_.f));
    const auto terms = absolute_product(jacobian, norm_between(state_.x, state_.x).sizes());
    terms->update(1,
                  *constant_vector(std::numeric_limits<double>::min() / parameter::rounding_floor,
                                   free.getMap()),
                  1);
    return entrywise_product(*inverse_or_zero(*terms), *rest)->normInf() <= constraint_tolerance;
  }

  Point whole_step(const AnyVector& newton) {
    for (double length = 1; length > parameter::shortest_step; length /= 2) {
      const State trial = system().evaluate(step_from(state_.x, length, newton));
      if (std::isfinite(trial.norm)) return {length, trial, 1};
    }
    return {0, state_, 1};
  }

  /// Brackets the zero of the slope, and closes in on it.
  Point search(const AnyVector& direction) {
    const double first = dot(direction, state_.f);
    Point low{0, state_, 1};
    if (first == 0) return low;
    std::optional<Point> high;
    double length = 1;
    for (int trial = 0; trial < most_trials; ++trial) {
      const State state = system().evaluate(step_from(state_.x, length, direction));
      const double slope = std::isfinite(state.norm) ? dot(direction, state.f) / first : -HUGE_VAL;
      if (std::abs(slope) <= flat_slope) return {length, state, slope};
      (slope > 0 ? low : high.emplace()) = {length, state, slope};
      if (!high) {
        if (length >= parameter::greatest_growth) break;
        length *= 2;
      } else if (low.length > (1 - parameter::least_gain) * high->length) {
        // The slope jumps, at a kink. Just beyond it the next Jacobian knows of it.
        return std::isfinite(high->slope) ? *high : low;
      } else {
        length = between(low, *high);
      }
    }
    return low;
  }

  /// The secant's zero, but well inside the bracket, which may span many powers of ten.
  static double between(const Point& low, const Point& high) {
    const double secant =
        low.length + (high.length - low.length) * low.slope / (low.slope - high.slope);
    if (low.length == 0) return std::max(secant, parameter::short_step * high.length);
    const double margin = std::pow(high.length / low.length, 0.25);
    return std::clamp(secant, low.length * margin, high.length / margin);
  }

  static constexpr int most_trials = 40;

  State state_;
  CorrectionTest correction_test_;
  /// The steps in a row that have raised a residual beyond this norm. One alone may only have met
  /// a penalty.
  double highest_norm_;
  int wild_steps_ = 0;
  bool is_gradient_ = true;
  bool is_feasible_ = false;
  /// About how far the energy has fallen in all, and whether that still grows.
  double fallen_ = 0;
  StallTest energy_;
  /// The square root of the fall in energy that Newton's step promises.
  double decrement_ = HUGE_VAL;
};

}  // namespace

std::unique_ptr<RescueMethod> make_energy_search(const Workspace& work, const Stall& stall,
                                                 const State& start) {
  return std::make_unique<EnergySearch>(work, stall, start);
}

}  // namespace lysis
