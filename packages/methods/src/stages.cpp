#include "stages.hpp"

#include "lysis/core/error.hpp"

namespace lysis {

std::optional<Turn> StagedMethod::step() {
  if (!trial_) {
    trial_ = predict();
    corrections_ = 0;
  }
  if (!std::isfinite(trial_->norm)) return end_stage(false, {true, 0});
  ++corrections_;
  linearise(*trial_);
  auto [change, linear] = system().solve_for(residual_at(*trial_), parameter::step_tolerance);
  if (change.largest() == 0 && !linear.converged) return end_stage(false, linear);
  trial_ = evaluate(step_from(trial_->x, 1, change));
  if (!std::isfinite(trial_->norm)) return end_stage(false, linear);

  const auto [left, estimate] = system().solve_for(
      residual_at(*trial_), parameter::estimate_tolerance * parameter::estimate_tolerance);
  linear.iterations += estimate.iterations;
  const SizedNorm norm = norm_between(base_.x, trial_->x);
  const double size = norm(change);
  const double moved = norm(step_from(trial_->x, 1, base_.x));
  const double wanted = std::max(parameter::stage_tolerance * std::min(moved, parameter::xb * size),
                                 parameter::negligible_change);
  if (estimate.converged && norm(left) <= wanted) return end_stage(true, linear);

  // Corrections need not shrink from the first: those of a stiff part and a soft one take turns.
  if (corrections_ <= 2)
    first_size_ = corrections_ == 1 ? size : std::max(first_size_, std::min(size, first_size_));
  const bool diverges = size > parameter::xc * 2 * first_size_;
  if (diverges || corrections_ >= max_corrections_) return end_stage(false, linear);
  report(*trial_, 1, linear);
  return std::nullopt;
}

std::optional<Turn> StagedMethod::end_stage(bool is_solved, LinearResult linear) {
  const State trial = *std::exchange(trial_, std::nullopt);
  const double growth = std::clamp(parameter::aimed_corrections / corrections_, 0.8 * parameter::xd,
                                   parameter::greatest_growth);
  auto ending = is_solved ? accept(trial, growth) : reject();
  if (is_solved) base_ = trial;
  report(base_, is_solved ? 1 : 0, linear);
  return ending;
}

}  // namespace lysis
