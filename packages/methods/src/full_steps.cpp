// Newton with no line search. It crosses kinks and ridges at which every descent stops.
#include "lysis/methods/method.hpp"

namespace lysis {
namespace {

class FullSteps final : public RescueMethod {
 public:
  FullSteps(const Workspace& work, const Stall& stall)
      : RescueMethod(work), state_(stall.start), approach_(stall.origin, work.fields) {}

 private:
  static constexpr double step_tolerance = 1e-6;
  static constexpr double shortest_length = 1e-14;
  static constexpr int most_failed_solves = 3;

  std::optional<Turn> step() override {
    const Matrix* const jacobian = jacobian_at(state_);
    const auto [newton, linear] = system().solve_for(state_.f, step_tolerance);
    failed_solves_ = linear.converged ? 0 : failed_solves_ + 1;
    for (double length = 1; length >= shortest_length; length /= 2) {
      const State trial = system().evaluate(step_from(state_.x, length, newton));
      if (!std::isfinite(trial.norm)) continue;
      state_ = trial;
      report(state_, length, linear);
      if (failed_solves_ == most_failed_solves) return failure("its linear solves fail");
      const bool arrived =
          length == 1 && linear.converged && approach_.has_arrived(state_, newton, jacobian);
      return arrived ? std::optional(Turn{state_, ""}) : std::nullopt;
    }
    report(state_, 0, linear);
    return failure("every step leads to a NaN");
  }

  State state_;
  Approach approach_;
  int failed_solves_ = 0;
};

}  // namespace

std::unique_ptr<RescueMethod> make_full_steps(const Workspace& work, const Stall& stall) {
  return std::make_unique<FullSteps>(work, stall);
}

}  // namespace lysis
