#include "lysis/control/termination.hpp"

#include "lysis/control/parameters.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "small_unknowns.hpp"

namespace lysis {
namespace {

PerField largest_ratios(const Vector& numerators, const Vector& denominators,
                        const Fields& fields) {
  const auto top = read_on_host(numerators);
  const auto bottom = read_on_host(denominators);
  PerField largest(fields.count());
  fields.for_each(top.extent_int(0), [&](LocalIndex row, int field) {
    if (top(row) == 0) return;
    const double ratio = std::abs(top(row)) / bottom(row);
    largest[field] = std::isnan(ratio) ? HUGE_VAL : std::max(largest[field], ratio);
  });
  return reduce_each(*numerators.getMap()->getComm(), Teuchos::REDUCE_MAX, largest);
}

double largest_ratio(const Vector& numerators, const Vector& denominators) {
  return largest_ratios(numerators, denominators, 1)[0];
}

ConvergenceResult with_errors(const PerField& errors) {
  return {false, *std::max_element(errors.begin(), errors.end()), errors};
}

/// For a system that does not offer rows. It is empty if the linear solve fails.
PerField errors_without_rows(System& system, const State& state, const PerField& sizes,
                             const Fields& fields) {
  system.linearise(state.x);
  const auto [correction, linear] =
      system.solve_for(state.f, parameter::estimate_tolerance * parameter::estimate_tolerance);
  if (!linear.converged) return {};
  PerField errors = largest_by_field(correction, fields);
  for (std::size_t field = 0; field < sizes.size(); ++field) {
    errors[field] = sizes[field] > 0 ? errors[field] / sizes[field] : 0;
  }
  return errors;
}

}  // namespace

double error_tolerance_of(const NewtonOptions& options) {
  return options.error_tolerance.value_or(std::max(1e-6, options.relative_tolerance));
}

bool CorrectionTest::has_arrived(const State& state, const AnyVector& correction,
                                 const Matrix* jacobian) {
  // The floors give a size to a field whose solution is zero.
  PerField sizes = largest_by_field(state.x, fields_);
  sizes = larger_of(no_less_than_coupled(sizes, jacobian, fields_, parameter::small_change),
                    guess_sizes_, parameter::small_change);
  const double size = SizedNorm(sizes, state.x, fields_).largest(correction);
  const double before = std::exchange(last_size_, size);
  const bool is_noise = std::max(size, before) <= parameter::noisy_change &&
                        size > (1 - parameter::least_gain) * before;
  return size <= parameter::negligible_change || is_noise;
}

ConvergenceTest::ConvergenceTest(System& system, const State& origin, const NewtonOptions& options,
                                 const UnknownInfo& unknowns)
    : system_(system),
      origin_(origin),
      options_(options),
      error_tolerance_(error_tolerance_of(options)),
      fields_(unknowns.fields()),
      peaks_(larger_of(largest_by_field(origin.x, fields_), unknowns.typical_sizes())),
      corrections_(origin, fields_) {}

double ConvergenceTest::tolerance() const {
  return std::max(options_.absolute_tolerance, options_.relative_tolerance * origin_.norm);
}

bool ConvergenceTest::is_within_reach(const State& state) const {
  return state.norm <= std::min(tolerance(), std::pow(parameter::small_change, 2) * origin_.norm);
}

ConvergenceResult ConvergenceTest::check(const NewtonHistory& history, bool is_last) {
  const State& state = history.last_step().state;
  if (!std::isfinite(state.norm)) return {};
  if ((system_.capabilities() & Capability::rows) == 0) {
    return {has_settled(history.last_step()), std::nullopt};
  }
  // A step that did not halve the residual may have met the rounding floor.
  const double ratio = history.steps() > 0 ? history.last_ratio() : 0;
  const bool stagnant = !(ratio < 0.5);
  const bool passes = state.norm <= tolerance();
  if (error_tolerance_ == 0) return {passes, std::nullopt};
  peaks_ = larger_of(peaks_, largest_by_field(*state.x, fields_));
  if (!passes && !stagnant) return {};
  if (state.norm == 0 && state.f->normInf() == 0) return {true, 0};
  try {
    const auto verdict = [&] {
      return examine(state, stagnant || state.x.is(origin_.x), 1 - ratio < parameter::small_change,
                     is_last);
    };
    ConvergenceResult result = verdict();
    if (!result.converged || last_jacobian_holds(history.last_step())) return result;
    system_.linearise(state.x);
    system_.keep_jacobian();
    return verdict();
  } catch (const Error&) {
    // Newton's next step meets the same fault, and deals with it.
    return {};
  }
}

/// A long step may have left a cliff, beside whose terms any residual looks small. So the Jacobian
/// of such a step must still give each row's slope to within a power of ten, a little beyond its
/// end.
bool ConvergenceTest::last_jacobian_holds(const NewtonStep& step) {
  const State& state = step.state;
  if (step.direction.is_null() ||
      step.length * relative_step_norm(step.direction, state.x, fields_) <= parameter::small_change)
    return true;
  const Matrix& jacobian = system_.recent_jacobian(*state.x);
  const State beyond =
      system_.evaluate(step_from(state.x, -parameter::noisy_change * step.length, step.direction));
  const auto move = step_from(*beyond.x, 1, *state.x);
  const auto allowed = copy_of(*move);
  jacobian.apply(*move, *allowed);
  const auto missed = step_from(*step_from(*beyond.f, 1, *state.f), 1, *allowed);
  allowed->abs(*allowed);
  allowed->update(parameter::small_change, *absolute_product(jacobian, *move),
                  parameter::rounding_floor, *absolute_product(jacobian, *state.x),
                  1 - parameter::great_fall);
  return largest_ratio(*missed, *allowed) <= 1;
}

/// A steep Jacobian gives a small correction far from any root, so the residual must have fallen.
bool ConvergenceTest::has_settled(const NewtonStep& step) {
  if (step.state.norm == 0) return true;
  return !step.direction.is_null() && step.linear.converged &&
         corrections_.has_arrived(step.state, step.direction, nullptr) &&
         step.state.norm <= parameter::small_change * origin_.norm;
}

ConvergenceResult ConvergenceTest::examine(const State& state, bool stagnant, bool halted,
                                           bool is_last) {
  const bool passes = state.norm <= tolerance();
  const Scales scales =
      scales_at(state, sizes_at(state, passes && (halted || state.x.is(origin_.x)) ? 2 : 0));
  const bool rounded = scales.backward_error <= parameter::rounding_floor;
  // One huge entry at the guess must not loosen the relative tolerance.
  const bool passes_beside_its_terms =
      passes && state.norm <= std::max(options_.absolute_tolerance,
                                       options_.relative_tolerance * scales.terms->norm2());
  if (!passes_beside_its_terms && !stagnant) return {};
  const bool at_floor = stagnant && (rounded || is_noise(state, scales));
  const bool at_coarse_floor = halted && scales.backward_error <= parameter::negligible_change;
  if (!passes && !at_floor && !halted) return {};
  if (!at_floor && scales.backward_error > error_tolerance_) return {};

  const auto correction = correction_at(state, scales);
  ConvergenceResult result = error_of(correction, scales);
  const bool small = result.error && *result.error <= error_tolerance_;
  if (at_floor || rounded) {
    // At a singular root, rounding may leave a correction of any size, or none to be had.
    const bool has_fallen =
        passes || (rounded && state.norm <= parameter::vanished_share * origin_.norm);
    result.converged = (small || (at_floor && has_fallen)) && !has_run_away(state, scales);
  } else if (passes || at_coarse_floor) {
    result.converged = small && residual_responds(state, *correction, *result.error, scales);
  } else {
    result.converged = small && is_staircase(state, *correction, *result.error, scales);
  }
  if (!result.converged) return result;
  result.is_at_noise_floor = !passes && scales.backward_error > 100 * parameter::rounding_floor;
  review_small_unknowns(state, correction, scales, result);
  // Newton goes on for their sake for as long as the residual shows a gain.
  if (result.small_unknowns_error && !halted && !is_last)
    result.converged = ++further_steps_ > parameter::short_patience;
  return result;
}

ConvergenceResult ConvergenceTest::review(const State& state) {
  if (state.f.largest() == 0) return {true, 0};
  const PerField sizes = sizes_at(state);
  if ((system_.capabilities() & Capability::rows) == 0) {
    const PerField errors = errors_without_rows(system_, state, sizes, fields_);
    ConvergenceResult result = errors.empty() ? ConvergenceResult{} : with_errors(errors);
    result.converged = result.error.value_or(HUGE_VAL) <= error_tolerance_;
    return result;
  }
  const Scales scales = scales_at(state, sizes);
  const auto correction = correction_at(state, scales);
  ConvergenceResult result = error_of(correction, scales);
  review_small_unknowns(state, correction, scales, result);
  result.converged = scales.backward_error <= parameter::rounding_floor ||
                     (result.error && *result.error <= error_tolerance_);
  return result;
}

bool ConvergenceTest::is_rounding_step(const NewtonStep& step) const {
  return !step.direction.is_null() && step.linear.converged &&
         relative_step_norm(step.direction, step.state.x, fields_) <
             100 * parameter::rounding_floor;
}

bool ConvergenceTest::is_rounding_error(const NewtonStep& step) {
  const State& state = step.state;
  if (!std::isfinite(state.norm)) return false;
  if ((system_.capabilities() & Capability::rows) == 0) return is_rounding_step(step);
  const Scales scales = scales_at(state, largest_by_field(*state.x, fields_));
  return scales.backward_error <= parameter::rounding_floor && !has_run_away(state, scales);
}

ErrorEstimate ConvergenceTest::estimate(const State& state) {
  ErrorEstimate found;
  found.sizes = sizes_at(state);
  if ((system_.capabilities() & Capability::rows) == 0) {
    found.error_by_field = errors_without_rows(system_, state, found.sizes, fields_);
    found.is_rounding_error =
        !found.error_by_field.empty() && state.norm < 1e-6 * origin_.norm &&
        with_errors(found.error_by_field).error < 10 * parameter::rounding_floor;
    return found;
  }
  system_.linearise(state.x);
  system_.keep_jacobian();
  const Scales scales = scales_at(state, found.sizes);
  found.sizes = largest_by_field(*scales.sizes, fields_);
  found.terms = largest_by_field(*scales.terms, fields_);
  found.is_rounding_error =
      (scales.backward_error <= parameter::rounding_floor || is_noise(state, scales)) &&
      !has_run_away(state, scales);
  try {
    const auto correction = correction_at(state, scales);
    const ConvergenceResult result = error_of(correction, scales);
    found.error_by_field = result.error_by_field;
    found.is_noise = result.error && *result.error > 0 && *result.error < parameter::small_change &&
                     is_staircase(state, *correction, *result.error, scales);
  } catch (const Error&) {
    // The Jacobian is singular, and the rest still holds.
  }
  return found;
}

ConvergenceResult ConvergenceTest::error_of(const RCP<const Vector>& correction,
                                            const Scales& scales) const {
  if (correction.is_null()) return {};
  return with_errors(largest_ratios(*correction, *scales.sizes, fields_));
}

ConvergenceTest::Scales ConvergenceTest::scales_at(const State& state, PerField sizes) {
  const Matrix& jacobian = system_.recent_jacobian(*state.x);
  sizes = no_less_than_coupled(sizes, &jacobian, fields_, parameter::negligible_coupling);
  const auto by_row = spread_by_field(sizes, state.x->getMap(), fields_);
  const auto terms = absolute_product(jacobian, *by_row);
  return {jacobian, by_row, terms, inverse_or_zero(*terms), largest_ratio(*state.f, *terms)};
}

/// A field that has shrunk far may only be on its way down from a huge guess, or from a wild step.
/// So it counts as zero only if its residual at zero is at most this multiple of its present one.
PerField ConvergenceTest::sizes_at(const State& state, std::optional<double> allowed_at_zero) {
  PerField sizes = largest_by_field(state.x, fields_);
  PerField kept(fields_.count(), 1);
  for (int field = 0; field < fields_.count(); ++field) {
    if (peaks_[field] > 0 && sizes[field] <= parameter::vanished_share * peaks_[field])
      kept[field] = 0;
  }
  if (kept == PerField(fields_.count(), 1)) return sizes;
  PerField left(fields_.count());
  const PerField present = largest_by_field(state.f, fields_);
  if (allowed_at_zero) {
    const auto zeroed =
        entrywise_product(*spread_by_field(kept, state.x->getMap(), fields_), *state.x);
    left = largest_by_field(*system_.evaluate(zeroed).f, fields_);
  }
  for (int field = 0; field < fields_.count(); ++field) {
    if (kept[field] == 0 && left[field] <= allowed_at_zero.value_or(0) * present[field])
      sizes[field] = parameter::small_change * peaks_[field];
  }
  return sizes;
}

/// What a loose solve leaves is the smooth part, which makes most of the error. The larger the
/// residual is beside its terms, the more that part could hide.
RCP<const Vector> ConvergenceTest::correction_at(const State& state, const Scales& scales) {
  const double tolerance =
      std::clamp(parameter::negligible_coupling * error_tolerance_ / scales.backward_error,
                 parameter::step_tolerance, parameter::estimate_tolerance / 2);
  const auto [correction, linear] = system_.solve_for(state.f, tolerance);
  return linear.converged ? correction.entries() : Teuchos::null;
}

/// A Jacobian that is steep or wrong here gives a small correction far from any root. A true one
/// lowers the residual, or reverses it when stretched to the tolerance.
bool ConvergenceTest::residual_responds(const State& state, const Vector& correction, double error,
                                        const Scales& scales) {
  const auto weighted = [&](const Vector& f) { return entrywise_product(*scales.weights, f); };
  const auto after = [&](double stretch) {
    return weighted(*system_.evaluate(step_from(*state.x, stretch, correction)).f);
  };
  const auto here = weighted(*state.f);
  return after(1)->norm2() <= (1 - parameter::fair_gain) * here->norm2() ||
         after(std::max(error_tolerance_ / error, 3.0))->dot(*here) < 0;
}

/// A table or an inner iteration makes a residual ragged. Newton's correction then does not lower
/// it, though the Jacobian is right over a longer move.
bool ConvergenceTest::is_staircase(const State& state, const Vector& correction, double error,
                                   const Scales& scales) {
  const auto missed_after = [&](double stretch) {
    const State there = system_.evaluate(step_from(*state.x, stretch, correction));
    return weighted_norm(*step_from(*there.f, 1 - stretch, *state.f), *scales.weights) /
           (stretch * weighted_norm(*state.f, *scales.weights));
  };
  return missed_after(1) > parameter::fair_gain &&
         missed_after(std::max(error_tolerance_ / error, 1 / parameter::short_step)) <
             parameter::fair_gain;
}

void ConvergenceTest::review_small_unknowns(const State& state, const RCP<const Vector>& correction,
                                            const Scales& scales, ConvergenceResult& result) const {
  if (correction.is_null()) return;
  const double error = error_of_small_unknowns(scales.jacobian, *state.x, *state.f, *correction,
                                               *scales.sizes, fields_);
  if (error > error_tolerance_) result.small_unknowns_error = error;
}

/// Terms that cancel, and inner iterations, raise the floor above what the Jacobian shows. It is
/// measured as the part of the residual's change that the Jacobian misses, over tiny moves.
bool ConvergenceTest::is_noise(const State& state, const Scales& scales) {
  const double tiny_move = 10 * parameter::rounding_floor;
  if (!(scales.backward_error < 1e-2)) return false;
  const auto map = state.x->getMap();
  const auto bound = copy_of(*scales.terms);
  bound->scale(parameter::rounding_floor);
  Vector move(map);
  for (int probe = 0; probe < parameter::noise_probes; ++probe) {
    move.elementWiseMultiply(tiny_move, *scales.sizes, *seeded_noise(map, probe), 0);
    const auto noise = step_from(*system_.evaluate(step_from(*state.x, 1, move)).f, 1, *state.f);
    scales.jacobian.apply(move, *noise, Teuchos::NO_TRANS, 1, 1);
    noise->abs(*noise);
    bound->update(1, *noise, 1);
    if (probe == 1 && bound->normInf() < 0.01 * state.f->normInf()) return false;
  }
  return largest_ratio(*state.f, *bound) <= 1;
}

/// Equations with no solution can send x so far that its rounding hides the whole load.
bool ConvergenceTest::has_run_away(const State& state, const Scales& scales) const {
  const auto moved = step_from(*state.x, 1, *origin_.x);
  return largest_ratio(*moved, *scales.sizes) > 0.5 &&
         weighted_norm(*state.f, *scales.weights) >
             parameter::small_change * weighted_norm(*origin_.f, *scales.weights);
}

}  // namespace lysis
