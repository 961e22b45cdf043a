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
    const Matrix& jacobian = jacobian_at(state_);
    Vector newton(state_.x->getMap());
    LinearResult linear = system().solve(*state_.f, newton, step_tolerance, std::nullopt);
    if (newton.normInf() == 0 && !linear.converged) return failure("its linear solve failed");

    for (double length = first_length_; length >= shortest_length;) {
      const auto taken = copy_of(newton);
      taken->scale(length);
      const State trial = system().evaluate(step_from(*state_.x, 1, *taken));
      if (!std::isfinite(trial.norm)) {
        length /= 2;
        continue;
      }
      Vector left(newton.getMap());
      const auto missed = missed_by_model(state_, trial, *taken);
      const LinearResult estimate = system().solve(*missed, left, estimate_tolerance, std::nullopt);
      linear.iterations += estimate.iterations;
      left.update(1 - length, newton, 1);
      const FieldNorm norm = norm_between(*state_.x, *trial.x);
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
