// Implicit Euler steps of D x' = -F(x), where D is the size of the Jacobian's diagonal. Each solves
// with J + shift D, and the shift falls towards Newton's 0 as fast as the steps stay nearly linear.
#include "lysis/core/views.hpp"
#include "lysis/methods/method.hpp"

namespace lysis {
namespace {

/// |diagonal|, with the sign that most of its field has: an equation may be written either way.
RCP<Vector> inertia_of(const Vector& diagonal, int fields) {
  const auto signs = copy_of(diagonal);
  {
    const auto values = write_on_host(*signs);
    for (int row = 0; row < values.extent_int(0); ++row) {
      values(row) = values(row) == 0 ? 0 : std::copysign(1, values(row));
    }
  }
  PerField majority(fields);
  for (int field = 0; field < fields; ++field) {
    PerField only(fields);
    only[field] = 1;
    majority[field] = signs->dot(*spread_by_field(only, diagonal.getMap())) < 0 ? -1 : 1;
  }
  auto inertia = copy_of(diagonal);
  signs->abs(diagonal);
  inertia->elementWiseMultiply(1, *spread_by_field(majority, diagonal.getMap()), *signs, 0);
  return inertia;
}

class PseudoTime final : public RescueMethod {
 public:
  PseudoTime(const Workspace& work, const Stall& stall)
      : RescueMethod(work), state_(stall.start), approach_(stall.origin, work.fields) {}

 private:
  static constexpr double step_tolerance = 1e-4;
  static constexpr double estimate_tolerance = 0.1;
  static constexpr double aimed_contraction = 0.3;
  static constexpr double largest_contraction = 1;
  static constexpr double largest_shift = 1e12;
  /// It keeps a singular Jacobian regular.
  static constexpr double smallest_shift = 1e-13;

  std::optional<Turn> step() override {
    const auto map = state_.x->getMap();
    const Matrix& jacobian = *jacobian_at(state_);
    if (diagonal_.is_null()) {
      diagonal_ = Teuchos::rcp(new Vector(map));
      jacobian.getLocalDiagCopy(*diagonal_);
      inertia_ = inertia_of(*diagonal_, work().fields);
    }
    system().replace_diagonal(*step_from(*diagonal_, -shift_, *inertia_));
    auto [change, linear] = system().solve_for(state_.f, step_tolerance);
    if (change.largest() == 0 && !linear.converged) return failure("its linear solve failed");
    const State trial = system().evaluate(step_from(state_.x, 1, change));

    double contraction = HUGE_VAL;
    bool arrived = false;
    if (std::isfinite(trial.norm)) {
      // The part of the residual that the shift holds back.
      const AnyVector held = scaled(shift_, entrywise_product(*inertia_, *change));
      const auto [left, estimate] = system().solve_for(
          step_from(missed_by_model(state_, trial, change, state_.f), 1, held), estimate_tolerance);
      linear.iterations += estimate.iterations;
      const SizedNorm norm = norm_between(state_.x, trial.x);
      contraction = norm(change) == 0 ? 0 : norm(left) / norm(change);
      const auto weights = inverse_or_zero(*absolute_product(jacobian, norm.sizes()));
      const bool is_newtons =
          weighted_norm(*held, *weights) <= 0.1 * weighted_norm(*state_.f, *weights);
      arrived = (is_newtons || shift_ == smallest_shift) &&
                approach_.has_arrived(trial, change, &jacobian);
    }
    const bool accepted = contraction < largest_contraction || arrived;
    if (accepted) {
      state_ = trial;
      diagonal_ = Teuchos::null;
    }
    report(state_, accepted ? 1 : 0, linear);
    if (arrived) return Turn{state_, ""};
    const double factor = std::isnan(contraction) ? HUGE_VAL : contraction / aimed_contraction;
    shift_ = std::max(shift_ * std::clamp(factor, 0.25, 10.0), smallest_shift);
    if (shift_ > largest_shift) return failure("no time step is short enough");
    return std::nullopt;
  }

  State state_;
  Approach approach_;
  double shift_ = 0.1;
  /// The Jacobian's own at `state_`, once a step has needed it.
  RCP<Vector> diagonal_;
  RCP<Vector> inertia_;
};

}  // namespace

std::unique_ptr<RescueMethod> make_pseudo_time(const Workspace& work, const Stall& stall) {
  return std::make_unique<PseudoTime>(work, stall);
}

}  // namespace lysis
