// Implicit Euler steps of D x' = -F(x), where D is the size of the Jacobian's diagonal. Each solves
// with J + shift D, and the shift falls towards Newton's 0 as fast as the steps stay nearly linear.
// See Kelley and Keyes (1998), and Deuflhard (2004), section 6.4, for the choice of the shift.
#include "lysis/core/jacobian_rows.hpp"
#include "lysis/core/views.hpp"
#include "lysis/methods/methods.hpp"

namespace lysis {
namespace {

/// |diagonal|, with the sign that most of its field has: an equation may be written either way.
RCP<Vector> inertia_of(const Vector& diagonal, const Fields& fields) {
  const auto signs = copy_of(diagonal);
  {
    const auto values = write_on_host(*signs);
    for (int row = 0; row < values.extent_int(0); ++row) {
      values(row) = values(row) == 0 ? 0 : std::copysign(1, values(row));
    }
  }
  PerField majority(fields.count());
  for (int field = 0; field < fields.count(); ++field) {
    PerField only(fields.count());
    only[field] = 1;
    majority[field] = signs->dot(*spread_by_field(only, diagonal.getMap(), fields)) < 0 ? -1 : 1;
  }
  auto inertia = copy_of(diagonal);
  signs->abs(diagonal);
  inertia->elementWiseMultiply(1, *spread_by_field(majority, diagonal.getMap(), fields), *signs, 0);
  return inertia;
}

class PseudoTime final : public RescueMethod {
 public:
  PseudoTime(const Workspace& work, const Stall& stall, const State& start)
      : RescueMethod(work), state_(start), correction_test_(stall.origin, work.fields) {}

 private:
  std::optional<Turn> step() override {
    // It keeps a singular Jacobian regular.
    const double smallest_shift = parameter::rounding_floor;
    const auto map = state_.x->getMap();
    const Matrix& jacobian = *jacobian_at(state_);
    if (diagonal_.is_null()) {
      diagonal_ = Teuchos::rcp(new Vector(map));
      jacobian.getLocalDiagCopy(*diagonal_);
      inertia_ = inertia_of(*diagonal_, work().fields);
    }
    system().change_jacobian(
        [&](const Matrix& m) { replace_diagonal(m, *step_from(*diagonal_, -shift_, *inertia_)); });
    auto [change, linear] = system().solve_for(state_.f, parameter::step_tolerance);
    if (change.largest() == 0 && !linear.converged) return failure("its linear solve failed");
    const State trial = system().evaluate(step_from(state_.x, 1, change));

    double contraction = HUGE_VAL;
    bool arrived = false;
    if (std::isfinite(trial.norm)) {
      // The part of the residual that the shift holds back.
      const AnyVector held = scaled(shift_, entrywise_product(*inertia_, *change));
      const auto [left, estimate] =
          system().solve_for(step_from(missed_by_model(state_, trial, change, state_.f), 1, held),
                             parameter::estimate_tolerance);
      linear.iterations += estimate.iterations;
      const SizedNorm norm = norm_between(state_.x, trial.x);
      contraction = norm(change) == 0 ? 0 : norm(left) / norm(change);
      const auto weights = inverse_or_zero(*absolute_product(jacobian, norm.sizes()));
      const bool is_newtons = weighted_norm(*held, *weights) <=
                              parameter::great_fall * weighted_norm(*state_.f, *weights);
      arrived = (is_newtons || shift_ == smallest_shift) &&
                correction_test_.has_arrived(trial, change, &jacobian);
    }
    const bool accepted = contraction < 1 || arrived;
    if (accepted) {
      state_ = trial;
      diagonal_ = Teuchos::null;
    }
    report(state_, accepted ? 1 : 0, linear);
    if (arrived) return Turn{state_, ""};
    const double factor =
        std::isnan(contraction) ? HUGE_VAL : contraction / work().options.pseudo_time.contraction;
    shift_ = std::max(
        shift_ * std::clamp(factor, 1 / parameter::greatest_growth, 1 / parameter::short_step),
        smallest_shift);
    if (shift_ > 1 / smallest_shift) return failure("no time step is short enough");
    return std::nullopt;
  }

  State state_;
  CorrectionTest correction_test_;
  double shift_ = work().options.pseudo_time.first_shift;
  /// The Jacobian's own at `state_`, once a step has needed it.
  RCP<Vector> diagonal_;
  RCP<Vector> inertia_;
};

}  // namespace

std::unique_ptr<RescueMethod> make_pseudo_time(const Workspace& work, const Stall& stall,
                                               const State& start) {
  return std::make_unique<PseudoTime>(work, stall, start);
}

}  // namespace lysis
