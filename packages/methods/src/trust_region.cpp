#include "lysis/methods/methods.hpp"

namespace lysis {
namespace {

class TrustRegion final : public RescueMethod {
 public:
  TrustRegion(const Workspace& work, const Stall& stall, const State& start)
      : RescueMethod(work), state_(start), correction_test_(stall.origin, work.fields) {}
  bool is_gaining() const override { return steps() > 0 && has_gained_lately(); }

 private:
  std::optional<Turn> step() override {
    const Matrix* const jacobian = jacobian_at(state_);
    const auto [newton, linear] = system().solve_for(state_.f, parameter::step_tolerance);
    const double size = newton.norm();
    if (size == 0 && state_.norm > 0) return failure("its linear solve failed");
    if (radius_ == 0)
      radius_ = parameter::first_radius * (state_.x.norm() > 0 ? state_.x.norm() : size);
    while (true) {
      const double length = std::min(1.0, radius_ / size);
      const State trial = system().evaluate(step_from(state_.x, length, newton));
      const double ratio =
          (1 - std::pow(trial.norm / state_.norm, 2)) / (1 - std::pow(1 - length, 2));
      if (length == 1 && linear.converged && std::isfinite(trial.norm) &&
          (work().convergence.is_within_reach(trial) ||
           correction_test_.has_arrived(trial, newton, jacobian))) {
        report(trial, 1, linear);
        return Turn{trial, ""};
      }
      radius_ = !(ratio >= 0.25) ? 0.3 * std::min(radius_, parameter::xa == 1 ? size : radius_)
                : ratio < 0.75   ? 0.75 * radius_
                                 : 2 * radius_;
      if (ratio > parameter::sufficient_decrease) {
        state_ = trial;
        report(state_, length, linear);
        return std::nullopt;
      }
      if (length < parameter::rounding_floor) break;
    }
    report(state_, 0, linear);
    return failure("no step lowers the residual");
  }

  State state_;
  CorrectionTest correction_test_;
  double radius_ = 0;
};

}  // namespace

std::unique_ptr<RescueMethod> make_trust_region(const Workspace& work, const Stall& stall,
                                                const State& start) {
  return std::make_unique<TrustRegion>(work, stall, start);
}

}  // namespace lysis
