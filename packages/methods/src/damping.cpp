// Error-oriented damping: shortens Newton's step until the correction that it leaves, by the same
// Jacobian, is shorter than the step. Unlike the residual, that does not depend on how the
// equations are scaled.
#include "lysis/methods/method.hpp"

namespace lysis {
namespace {

class Damping final : public RescueMethod {
 public:
  Damping(const Workspace& work, const Stall& stall)
      : RescueMethod(work), state_(stall.start), approach_(stall.origin, work.fields) {}

 private:
  static constexpr double step_tolerance = 1e-4;
  static constexpr double estimate_tolerance = 1e-2;
  static constexpr double shortest_length = 1e-14;
  static constexpr double greatest_growth = 8;

  std::optional<Turn> step() override {
    const Matrix* const jacobian = jacobian_at(state_);
    auto [newton, linear] = system().solve_for(state_.f, step_tolerance);
    if (newton.largest() == 0 && !linear.converged) return failure("its linear solve failed");

    for (double length = first_length_; length >= shortest_length;) {
      const AnyVector taken = scaled(length, newton);
      const State trial = system().evaluate(step_from(state_.x, 1, taken));
      if (!std::isfinite(trial.norm)) {
        length /= 2;
        continue;
      }
      const Solved estimate = system().solve_for(
          missed_by_model(state_, trial, taken, state_.f, length), estimate_tolerance);
      linear.iterations += estimate.linear.iterations;
      const AnyVector left = step_from(estimate.solution, length - 1, newton);
      const SizedNorm norm = norm_between(state_.x, trial.x);
      const double contraction = norm(left) / norm(newton);
      const bool arrived = length == 1 && approach_.has_arrived(trial, newton, jacobian);
      if (contraction < 1 || arrived) {
        state_ = trial;
        first_length_ = std::min(1.0, greatest_growth * length);
        report(state_, length, linear);
        return arrived ? std::optional(Turn{state_, ""}) : std::nullopt;
      }
      length /= contraction > 100 ? 8 : 2;
    }
    report(state_, 0, linear);
    return failure("no step leaves a smaller correction");
  }

  State state_;
  Approach approach_;
  double first_length_ = 1;
};

}  // namespace

std::unique_ptr<RescueMethod> make_damping(const Workspace& work, const Stall& stall) {
  return std::make_unique<Damping>(work, stall);
}

}  // namespace lysis
