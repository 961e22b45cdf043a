// Implicit Euler steps of M x' = -F(x), with one mass for each field. Their length grows while few
// corrections solve them, until they are Newton's. See Kelley and Keyes (1998).
#include "lysis/core/jacobian_rows.hpp"
#include "stages.hpp"

namespace lysis {
namespace {

class ImplicitEuler final : public StagedMethod {
 public:
  ImplicitEuler(const Workspace& work, const Stall& stall, const State& start)
      : StagedMethod(work, start, work.options.pseudo_time.max_corrections),
        correction_test_(stall.origin, work.fields) {}

 private:
  State predict() override { return base(); }

  AnyVector residual_at(const State& state) const override {
    return step_from(*state.f, -shift_,
                     *entrywise_product(*mass_, *step_from(*state.x, 1, *base().x)));
  }

  void linearise(const State& state) override {
    const Matrix& jacobian = *relinearise(state);
    if (mass_.is_null()) mass_ = mass_for(jacobian);
    const auto diagonal = step_from(*diagonal_of(jacobian), -shift_, *mass_);
    system().change_jacobian([&](const Matrix& matrix) { replace_diagonal(matrix, *diagonal); });
  }

  /// A field's mean diagonal, or failing that, the mass with which its residual would move it by
  /// its own size.
  RCP<const Vector> mass_for(const Matrix& jacobian) const {
    const Fields& fields = work().fields;
    const auto map = jacobian.getRowMap();
    const auto diagonal = diagonal_of(jacobian);
    const auto moves = free_rows(jacobian);
    if (moves->normInf() == 0) moves->putScalar(1);
    const auto free_diagonal = entrywise_product(*moves, *diagonal);
    const PerField counts = norms_by_field(*moves, fields);
    const PerField sizes =
        larger_of(largest_by_field(base().x, fields), work().unknowns.typical_sizes());
    const PerField residuals = largest_by_field(*entrywise_product(*moves, *base().f), fields);
    PerField masses = norms_by_field(*free_diagonal, fields);
    for (int field = 0; field < fields.count(); ++field) {
      PerField only(fields.count());
      only[field] = 1;
      masses[field] = counts[field] > 0 ? masses[field] / counts[field] : 0;
      if (sizes[field] > 0)
        masses[field] = std::max(masses[field], residuals[field] / sizes[field]);
      masses[field] *=
          leading_sign(jacobian, *entrywise_product(*moves, *spread_by_field(only, map, fields)));
    }
    return entrywise_product(*moves, *spread_by_field(masses, map, fields));
  }

  std::optional<Turn> accept(const State& solution, double growth) override {
    // What the time step holds back is all of the residual that is left.
    const bool is_newtons = solution.norm <= parameter::great_fall * base().norm;
    quick_steps_ = is_newtons ? quick_steps_ + 1 : 0;
    const bool has_settled =
        correction_test_.has_arrived(solution, step_from(solution.x, 1, base().x), nullptr);
    if (has_settled && shift_ <= parameter::negligible_change) return Turn{solution, ""};
    if (quick_steps_ >= 3) return Turn{solution, ""};
    shift_ = std::max(shift_ / (std::exchange(has_failed_, false) ? std::min(growth, 1.0) : growth),
                      parameter::rounding_floor);
    return std::nullopt;
  }

  std::optional<Turn> reject() override {
    shift_ /= parameter::step_cut;
    has_failed_ = true;
    if (shift_ * parameter::rounding_floor > 1) return failure("no time step is short enough");
    return std::nullopt;
  }

  CorrectionTest correction_test_;
  double shift_ = work().options.pseudo_time.first_shift;
  RCP<const Vector> mass_;
  int quick_steps_ = 0;
  bool has_failed_ = false;
};

}  // namespace

std::unique_ptr<RescueMethod> make_implicit(const Workspace& work, const Stall& stall,
                                            const State& start) {
  return std::make_unique<ImplicitEuler>(work, stall, start);
}

}  // namespace lysis
