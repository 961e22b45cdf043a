#include "lysis/control/convergence.hpp"

#include "lysis/control/parameters.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/jacobian_rows.hpp"
#include "small_unknowns.hpp"

namespace lysis {
namespace {

/// A field is measured against at least this share of the size that its coupling gives it.
LYSIS_CONSTANT(negligible_coupling, 1e-5);
/// Corrections below this that no longer shrink are noise.
LYSIS_CONSTANT(noisy_change, 1e-4);
/// Newton has halted when a step gains less than this.
LYSIS_CONSTANT(halting_gain, 1e-3);
/// After a step of this share of a field, a Jacobian that fails its probe is taken again.
LYSIS_CONSTANT(long_step, 1e-3);
/// The move with which a Jacobian is probed, as a share of the unknowns' sizes, and the factor by
/// which it may overstate the change in an equation.
LYSIS_CONSTANT(confirming_move, 1e-6);
LYSIS_CONSTANT(allowed_overstatement, 10);
/// Stands for the factor of an equation that does not change at all.
constexpr double no_response = 1e50;
/// Random moves with which the noise of a residual is measured.
LYSIS_CONSTANT(noise_probes, 8);

/// Each unknown moves against its `slope`, if that is given and not zero. None crosses zero, since
/// many a residual is not defined beyond it.
RCP<Vector> randomly_moved(const Vector& x, double share, const Vector& sizes, int seed,
                           const Vector* slope = nullptr) {
  auto moved = entrywise_product(sizes, *seeded_noise(x.getMap(), seed));
  const auto values = write_on_host(*moved);
  const auto from = read_on_host(x);
  const auto against = read_on_host(slope != nullptr ? *slope : x);
  for (int row = 0; row < values.extent_int(0); ++row) {
    double move = share * values(row);
    if (slope != nullptr && against(row) != 0) move = std::copysign(move, -against(row));
    values(row) =
        from(row) + (std::abs(move) < std::abs(from(row)) ? move : std::copysign(move, from(row)));
  }
  return moved;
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

bool is_rounding_step(const NewtonStep& step, const Fields& fields) {
  return !step.direction.is_null() && step.linear.converged &&
         relative_step_norm(step.direction, step.state.x, fields) < 100 * parameter::rounding_floor;
}

bool CorrectionTest::has_converged(const State& state, const AnyVector& correction,
                                   const Matrix* jacobian) {
  // The floors give a size to a field whose solution is zero.
  PerField sizes = largest_by_field(state.x, fields_);
  sizes = larger_of(no_less_than_coupled(sizes, jacobian, fields_, parameter::least_field_size),
                    guess_sizes_, parameter::least_field_size);
  const double size = SizedNorm(sizes, state.x, fields_).largest(correction);
  const double before = std::exchange(last_size_, size);
  const bool is_noise =
      std::max(size, before) <= noisy_change && size > (1 - parameter::least_gain) * before;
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
  return state.norm <= std::min(tolerance(), std::pow(parameter::clear_fall, 2) * origin_.norm);
}

ConvergenceResult ConvergenceTest::check(NewtonHistory& history, bool is_last) {
  const State& state = history.last_step().state;
  if (!std::isfinite(state.norm)) return {};
  if (!has_rows()) return {has_settled(history.last_step())};
  if (error_tolerance_ == 0) return {state.norm <= tolerance()};
  // A wild iterate would make every later one look as if it had vanished.
  if (state.norm <= parameter::divergence * origin_.norm)
    peaks_ = larger_of(peaks_, largest_by_field(*state.x, fields_));
  if (state.norm == 0 && state.f->normInf() == 0) return {true, 0};
  try {
    return examine(history, is_last);
  } catch (const InputError&) {
    throw;
  } catch (const Error&) {
    // Newton's next step meets the same fault, and deals with it.
    return {};
  }
}

/// A steep Jacobian gives a small correction far from any root. So the residual must have fallen,
/// and be no more than a move within the tolerance changes it by.
bool ConvergenceTest::has_settled(const NewtonStep& step) {
  const State& state = step.state;
  if (state.norm == 0) return true;
  if (step.direction.is_null() || !step.linear.converged ||
      !corrections_.has_converged(state, step.direction, nullptr) ||
      state.norm > parameter::clear_fall * origin_.norm)
    return false;
  const double size = relative_step_norm(step.direction, state.x, fields_);
  const double stretch = std::max(confirming_move / size, 1.0);
  return size > 0 && distance(system_.evaluate(step_from(state.x, stretch, step.direction)).f,
                              state.f) >= state.norm;
}

ConvergenceResult ConvergenceTest::examine(NewtonHistory& history, bool is_last) {
  const NewtonStep& step = history.last_step();
  const State& state = step.state;
  const bool passes = state.norm <= tolerance();
  const bool is_guess = state.x.is(origin_.x);
  const double ratio = history.steps() > 0 ? history.last_ratio() : 0;
  // A step that did not halve the residual may have met the rounding floor.
  const bool stagnant = !(ratio < 0.5) || (passes && is_guess);
  const bool halted = 1 - ratio < halting_gain;
  if (!passes && !stagnant) return {};
  const PerField sizes = sizes_at(state, passes && (halted || is_guess) ? 2 : 0);
  Scales scales = scales_at(state, sizes);
  bool at_floor = false;
  const auto may_be_a_root = [&] {
    // One huge entry at the guess must not loosen the relative tolerance.
    if (!stagnant && state.norm > std::max(options_.absolute_tolerance,
                                           options_.relative_tolerance * scales.terms->norm2()))
      return false;
    at_floor =
        stagnant && (scales.backward_error <= parameter::rounding_floor || is_noise(state, scales));
    return at_floor || ((passes || halted) && scales.backward_error <= error_tolerance_);
  };
  if (!may_be_a_root()) return {};
  if (!confirm_jacobian(state, scales)) {
    // A long step may have left a cliff, beside whose terms any residual looks small.
    if (history.steps() > 0 &&
        (step.direction.is_null() ||
         step.length * relative_step_norm(step.direction, state.x, fields_) > long_step)) {
      system_.linearise(state.x);
      system_.keep_jacobian();
      confirm_jacobian(state, scales = scales_at(state, sizes));
    }
    if (!may_be_a_root()) return {};
  }

  RCP<const Vector> correction;
  ConvergenceResult result = error_at(state, scales, correction);
  const bool small = result.error && *result.error <= error_tolerance_;
  const bool rounded = scales.backward_error <= parameter::rounding_floor;
  if (at_floor || rounded) {
    // At a singular root, rounding may leave a correction of any size, or none to be had.
    const bool has_fallen =
        passes || (rounded && state.norm <= parameter::vanished_share * origin_.norm);
    result.converged = !has_run_away(state, scales) &&
                       ((at_floor && has_fallen) ||
                        (small && residual_responds(state, *correction, *result.error, scales)));
  } else if (passes || scales.backward_error <= parameter::negligible_change) {
    result.converged = small && residual_responds(state, *correction, *result.error, scales);
  } else {
    result.converged = small && is_staircase(state, *correction, *result.error, scales);
  }
  result.is_at_noise_floor = !passes && scales.backward_error > 100 * parameter::rounding_floor;
  return result.converged && result.small_unknowns_error
             ? with_small_unknowns_right(history, scales, result, is_last)
             : result;
}

/// What refinement cannot mend is no root, unless the error is slight or the residual is too coarse
/// to show unknowns of that size.
ConvergenceResult ConvergenceTest::with_small_unknowns_right(NewtonHistory& history, Scales& scales,
                                                             ConvergenceResult result,
                                                             bool is_last) {
  const State state = history.last();
  const auto factors = overstatement(state, scales, {&*scales.own_sizes, &*scales.own_sizes});
  const bool is_resolved = factors.is_null() || factors->normInf() < no_response;
  const Refinement refined =
      is_last ? Refinement{state, *result.small_unknowns_error}
              : refine_small_unknowns(system_, state, scales.sizes, fields_, error_tolerance_);
  result.small_unknowns_error =
      refined.error > error_tolerance_ ? std::optional(refined.error) : std::nullopt;
  result.converged =
      refined.error <= std::max(parameter::gross_error, error_tolerance_) || !is_resolved;
  result.is_refined = !result.small_unknowns_error && !refined.state.x.is(state.x);
  if (result.is_refined)
    history.convert([&](const State& held) { return held.x.is(state.x) ? refined.state : held; });
  return result;
}

ConvergenceResult ConvergenceTest::review(const State& state, bool distrusts) {
  if (state.f.largest() == 0) return {true, 0};
  const PerField sizes = sizes_at(state);
  ConvergenceResult result;
  if (has_rows()) {
    Scales scales = scales_at(state, sizes);
    if (distrusts) confirm_jacobian(state, scales);
    RCP<const Vector> correction;
    result = error_at(state, scales, correction);
    result.converged = scales.backward_error <= parameter::rounding_floor;
  } else if (const PerField errors = errors_without_rows(system_, state, sizes, fields_);
             !errors.empty()) {
    result = with_errors(errors);
  }
  result.converged = result.converged || result.error.value_or(HUGE_VAL) <= error_tolerance_;
  return result;
}

bool ConvergenceTest::is_rounding_error(const NewtonStep& step) {
  const State& state = step.state;
  if (!std::isfinite(state.norm)) return false;
  if (!has_rows()) return is_rounding_step(step, fields_);
  Scales scales = scales_at(state, largest_by_field(*state.x, fields_));
  return is_at_rounding_floor(state, scales) && !has_run_away(state, scales);
}

ErrorEstimate ConvergenceTest::estimate(const State& state) {
  ErrorEstimate found;
  found.sizes = sizes_at(state);
  if (!has_rows()) {
    found.error_by_field = errors_without_rows(system_, state, found.sizes, fields_);
    found.is_rounding_error =
        !found.error_by_field.empty() && state.norm < 1e-6 * origin_.norm &&
        with_errors(found.error_by_field).error < 10 * parameter::rounding_floor;
    return found;
  }
  system_.linearise(state.x);
  system_.keep_jacobian();
  Scales scales = scales_at(state, found.sizes);
  found.sizes = largest_by_field(*scales.sizes, fields_);
  found.terms = largest_by_field(*scales.terms, fields_);
  found.is_rounding_error = (is_at_rounding_floor(state, scales) || is_noise(state, scales)) &&
                            !has_run_away(state, scales);
  try {
    RCP<const Vector> correction;
    const ConvergenceResult result = error_at(state, scales, correction);
    found.error_by_field = result.error_by_field;
    found.is_noise = result.error && *result.error > 0 && *result.error < parameter::gross_error &&
                     is_staircase(state, *correction, *result.error, scales);
  } catch (const Error&) {
    // The Jacobian is singular, and the rest still holds.
  }
  return found;
}

/// What a loose solve leaves is the smooth part, which makes most of the error. The larger the
/// residual is beside its terms, the more that part could hide.
ConvergenceResult ConvergenceTest::error_at(const State& state, Scales& scales,
                                            RCP<const Vector>& correction) {
  const double tolerance = std::clamp(1e-5 * error_tolerance_ / scales.backward_error,
                                      parameter::step_tolerance, parameter::estimate_tolerance / 2);
  const auto [solution, linear] = system_.solve_for(scales.residual, tolerance);
  ConvergenceResult result;
  const Vector& own = own_sizes_at(state, scales);
  // The solve may have overlooked small equations, but their residuals show.
  double own_error = largest_ratio(*scales.residual, *absolute_product(*scales.jacobian, own));
  if (linear.converged) {
    correction = solution.entries();
    result = with_errors(largest_ratios(*correction, *scales.sizes, fields_));
    own_error = std::max(own_error, largest_ratio(*correction, own));
  }
  if (own_error > std::max({error_tolerance_, result.error.value_or(0), scales.backward_error}))
    result.small_unknowns_error = own_error;
  return result;
}

ConvergenceTest::Scales ConvergenceTest::scales_at(const State& state, PerField sizes) {
  const Matrix& jacobian = system_.recent_jacobian(*state.x);
  sizes = no_less_than_coupled(sizes, &jacobian, fields_, negligible_coupling);
  const auto by_row = spread_by_field(sizes, state.x->getMap(), fields_);
  const auto terms = absolute_product(jacobian, *by_row);
  return {&jacobian,
          by_row,
          Teuchos::null,
          terms,
          inverse_or_zero(*terms),
          state.f.entries(),
          largest_ratio(*state.f, *terms)};
}

const Vector& ConvergenceTest::own_sizes_at(const State& state, Scales& scales) const {
  if (scales.own_sizes.is_null())
    scales.own_sizes = own_sizes(*scales.jacobian, state, scales.sizes, fields_);
  return *scales.own_sizes;
}

/// The factor by which the Jacobian overstates each equation's change over small random moves, or 1
/// where that is allowed or the move crosses its zero. Null if all are 1. One move usually settles
/// it.
RCP<const Vector> ConvergenceTest::overstatement(const State& state, const Scales& scales,
                                                 std::initializer_list<const Vector*> probe_sizes) {
  const auto map = state.x->getMap();
  const auto factors = constant_vector(no_response, map);
  Vector promised(map, false);
  // At a kink, the side that matters is the one on which the root is said to be.
  const auto slope = entrywise_product(*diagonal_of(*scales.jacobian), *state.f);
  int seed = 0;
  for (const Vector* const sizes : probe_sizes) {
    State moved{{}, {}, HUGE_VAL};
    // The residual's domain may end within the move.
    for (double share = confirming_move;
         !std::isfinite(moved.norm) && share > parameter::rounding_floor; share /= 100)
      moved = system_.evaluate(randomly_moved(*state.x, share, *sizes, seed, slope.get()));
    ++seed;
    scales.jacobian->apply(*step_from(*moved.x, 1, *state.x), promised);
    {
      const auto factor = write_on_host(*factors);
      const auto change = read_on_host(promised);
      const auto before = read_on_host(*state.f);
      const auto after = read_on_host(*moved.f);
      for (int row = 0; row < factor.extent_int(0); ++row) {
        const double ratio =
            change(row) == 0 ? 0 : std::abs(change(row) / (after(row) - before(row)));
        const bool has_met_zero = before(row) == 0 || after(row) / before(row) <= 0;
        factor(row) =
            has_met_zero || ratio <= allowed_overstatement ? 1 : std::fmin(factor(row), ratio);
      }
    }
    if (factors->normInf() <= 1) return Teuchos::null;
  }
  return factors;
}

/// Returns whether the residual bears the Jacobian out. If not, the scales now allow for that.
bool ConvergenceTest::confirm_jacobian(const State& state, Scales& scales) {
  const Vector* const own = &own_sizes_at(state, scales);
  const auto factors = overstatement(state, scales, {own, own, own, scales.sizes.get()});
  if (factors.is_null()) return true;
  scales.residual = entrywise_product(*factors, *state.f);
  scales.backward_error = largest_ratio(*scales.residual, *scales.terms);
  return false;
}

bool ConvergenceTest::is_at_rounding_floor(const State& state, Scales& scales) {
  if (scales.backward_error > parameter::rounding_floor) return false;
  confirm_jacobian(state, scales);
  return largest_ratio(*scales.residual, *absolute_product(*scales.jacobian, *scales.own_sizes)) <=
         parameter::rounding_floor;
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
      sizes[field] = parameter::least_field_size * peaks_[field];
  }
  return sizes;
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
  if (error == 0 || after(1)->norm2() <= (1 - parameter::fair_gain) * here->norm2()) return true;
  // The residual's domain may end within the tolerance.
  double overlap = HUGE_VAL;
  for (double stretch = std::max(error_tolerance_ / error, 3.0);
       stretch >= 3 && !std::isfinite(overlap); stretch /= 10)
    overlap = after(stretch)->dot(*here);
  return overlap < 0;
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
         missed_after(std::max(error_tolerance_ / error, 10.0)) < parameter::fair_gain;
}

/// Terms that cancel, and inner iterations, raise the floor above what the Jacobian shows. It is
/// measured as the part of the residual's change that the Jacobian misses, over tiny moves.
bool ConvergenceTest::is_noise(const State& state, Scales& scales) {
  if (!(scales.backward_error < parameter::gross_error)) return false;
  const Vector& own = own_sizes_at(state, scales);
  const auto bound =
      entrywise_product(*absolute_product(*scales.jacobian, own),
                        *entrywise_product(*state.f, *inverse_or_zero(*scales.residual)));
  bound->scale(parameter::rounding_floor);
  Vector promised(own.getMap(), false);
  for (int probe = 0; probe < noise_probes; ++probe) {
    const State moved =
        system_.evaluate(randomly_moved(*state.x, 10 * parameter::rounding_floor, own, probe));
    scales.jacobian->apply(*step_from(*moved.x, 1, *state.x), promised);
    {
      const auto change = read_on_host(*step_from(*moved.f, 1, *state.f));
      const auto linear = read_on_host(promised);
      const auto sums = write_on_host(*bound);
      // What a Jacobian that is too steep has promised is no noise.
      for (int row = 0; row < sums.extent_int(0); ++row)
        sums(row) += std::min(std::abs(change(row) - linear(row)), std::abs(change(row)));
    }
    if (probe == 1 && bound->normInf() < 0.01 * state.f->normInf()) return false;
  }
  return largest_ratio(*state.f, *bound) <= 1;
}

/// Equations with no solution can send x so far that its rounding hides the whole load.
bool ConvergenceTest::has_run_away(const State& state, const Scales& scales) const {
  const auto moved = step_from(*state.x, 1, *origin_.x);
  return largest_ratio(*moved, *scales.sizes) > 0.5 &&
         weighted_norm(*state.f, *scales.weights) >
             parameter::clear_fall * weighted_norm(*origin_.f, *scales.weights);
}

}  // namespace lysis
