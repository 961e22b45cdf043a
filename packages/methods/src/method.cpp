#include "lysis/methods/method.hpp"

#include "lysis/core/error.hpp"

namespace lysis {
namespace {

/// A field counts as no smaller than this share of the size at which it would match the others.
constexpr double least_share_of_coupling = 0.1;

}  // namespace

Turn RescueMethod::run(Budget budget) {
  linearised_at_ = Teuchos::null;
  for (const int before = steps_; !work_.journal.stopped();) {
    if (steps_ - before >= (is_gaining() ? budget.while_gaining : budget.steps)) break;
    ++steps_;
    try {
      if (const auto ending = step()) return *ending;
      if (gains_.have_ceased()) return failure("it has long made no progress");
    } catch (const InputError&) {
      throw;
    } catch (const Error& error) {
      return failure(error.what());
    }
  }
  return {};
}

const Matrix& RescueMethod::jacobian_at(const State& state) {
  if (linearised_at_.get() != state.x.get()) {
    jacobian_ = &system().jacobian(*state.x);
    linearised_at_ = state.x;
  }
  return *jacobian_;
}

FieldNorm RescueMethod::norm_between(const Vector& from, const Vector& to) const {
  const PerField sizes =
      larger_of(largest_by_field(from, work_.fields), largest_by_field(to, work_.fields));
  return {larger_of(sizes, coupled_sizes(*jacobian_, sizes), least_share_of_coupling),
          from.getMap()};
}

// Without the linear solver's own error, which would count as curvature.
RCP<Vector> RescueMethod::missed_by_model(const State& from, const State& to,
                                          const Vector& step) const {
  auto missed = step_from(*to.f, 1, *from.f);
  jacobian_->apply(step, *missed, Teuchos::NO_TRANS, 1, 1);
  return missed;
}

void RescueMethod::report(const State& state, double length, LinearResult linear, Phase phase) {
  gains_.add(progress(state));
  work_.journal.add(phase, state, length, linear);
  work_.journal.offer(state);
}

bool Approach::has_arrived(const State& state, const Vector& correction, const Matrix& jacobian) {
  constexpr double converged = 1e-8;
  /// Below this, corrections that no longer shrink are rounding error.
  constexpr double close = 1e-4;
  /// The floors give a size to a field whose solution is zero.
  constexpr double floor = 1e-3;
  PerField sizes = largest_by_field(*state.x, static_cast<int>(guess_sizes_.size()));
  sizes = larger_of(larger_of(sizes, coupled_sizes(jacobian, sizes), floor), guess_sizes_, floor);
  const double size = FieldNorm(sizes, state.x->getMap()).largest(correction);
  const double before = std::exchange(last_size_, size);
  return size <= converged || (size <= close && before <= close && size > 0.95 * before);
}

}  // namespace lysis
