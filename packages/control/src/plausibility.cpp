#include "lysis/control/plausibility.hpp"

#include "lysis/control/parameters.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/jacobian_rows.hpp"

namespace lysis {
namespace {

/// Linear solves with which a root is searched for an unstable mode.
LYSIS_CONSTANT(stability_probes, 6);
/// On a large problem they end before they take this share of the solve's work.
constexpr double stability_share = 0.05;
/// A value counts as negative below this share of its field's size.
LYSIS_CONSTANT(negative_share, 1e-4);
/// A value is a mere trace of one that is this much larger.
LYSIS_CONSTANT(trace_share, 0.1);
/// The share of a field that may fall to a trace of its guess.
LYSIS_CONSTANT(collapsed_rows, 0.1);

/// A field is taken to be positive if all of its guess is, and is not just a trace of the root's
/// size. Where the user has given a bound, that says what is allowed.
std::vector<std::string> lost_positivity(const Workspace& work, const Vector& guess,
                                         const Vector& root, bool minds_collapse) {
  enum Sum { rows, not_positive_at_first, negative, collapsed, sums };
  const PerField guessed = largest_by_field(guess, work.fields);
  const PerField sizes = larger_of(largest_by_field(root, work.fields), guessed);
  std::vector<double> totals(static_cast<std::size_t>(sums) * sizes.size());
  const auto total = [&](int field, Sum sum) -> double& { return totals[sums * field + sum]; };
  const auto first = read_on_host(guess);
  const auto last = read_on_host(root);
  work.fields.for_each(first.extent_int(0), [&](LocalIndex row, int field) {
    ++total(field, rows);
    if (!(first(row) > 0)) ++total(field, not_positive_at_first);
    if (last(row) < -negative_share * sizes[field]) ++total(field, negative);
    if (last(row) < trace_share * first(row)) ++total(field, collapsed);
  });
  totals = reduce_each(*root.getMap()->getComm(), Teuchos::REDUCE_SUM, totals);
  std::vector<std::string> signs;
  for (int field = 0; field < work.fields.count(); ++field) {
    if (total(field, not_positive_at_first) > 0 || guessed[field] < trace_share * sizes[field] ||
        std::isfinite(work.unknowns.info(field).lower))
      continue;
    const std::string title = work.unknowns.title(field);
    if (total(field, negative) > 0) {
      signs.push_back(
          format("%s was positive in the guess, and %.0f of its values are now negative",
                 title.c_str(), total(field, negative)));
    } else if (minds_collapse && total(field, collapsed) > collapsed_rows * total(field, rows)) {
      signs.push_back(format(
          "%s was positive in the guess, and %.0f of its values have collapsed to under %g of that",
          title.c_str(), total(field, collapsed), trace_share));
    }
  }
  return signs;
}

/// Conjugate gradients on the Jacobian's inverse meet its softest modes first, and so any that
/// curve the energy downwards. Constraints are left out of the right sides, so that the motions
/// obey them.
bool is_unstable(System& system, const Vector& root, double iterations_left) {
  const Matrix& jacobian = system.recent_jacobian(root);
  const auto free = free_rows(jacobian);
  if (!is_symmetric(jacobian, *free, parameter::symmetry_tolerance)) return false;
  const double sign = leading_sign(jacobian, *free);
  const auto scales = entrywise_product(*free, *diagonal_of(jacobian));
  {
    const auto values = write_on_host(*scales);
    for (int row = 0; row < values.extent_int(0); ++row)
      values(row) = std::sqrt(std::max(sign * values(row), 0.0));
  }
  const auto residual = seeded_noise(root.getMap(), 0);
  residual->abs(*residual);
  const auto direction = copy_of(*residual);
  Vector force(root.getMap());
  for (int step = 0; step < stability_probes; ++step) {
    const auto [motion, linear] =
        system.solve_for(entrywise_product(*scales, *direction), parameter::step_tolerance);
    if (!linear.converged) return false;
    jacobian.apply(*motion, force);
    const auto size = copy_of(*motion);
    size->abs(*size);
    const double rounding =
        parameter::rounding_floor * absolute_product(jacobian, *size)->dot(*size);
    if (const double curvature = sign * force.dot(*motion); curvature <= rounding)
      return curvature < -rounding;
    // Factors in single precision may get the softest mode's sign wrong, which the first probe
    // shows.
    if (linear.is_definite) return false;
    iterations_left -= linear.iterations;
    if (iterations_left < linear.iterations) return false;

    const auto image = entrywise_product(*scales, *motion);
    const double before = residual->dot(*residual);
    residual->update(-before / direction->dot(*image), *image, 1);
    direction->update(1, *residual, residual->dot(*residual) / before);
    if (!(residual->norm2() > parameter::step_tolerance * std::sqrt(before))) break;
  }
  return false;
}

}  // namespace

std::vector<std::string> signs_of_wrong_root(const Workspace& work, const State& guess,
                                             const State& root, Scrutiny scrutiny) {
  if (root.x.entries().is_null()) return {};
  auto signs = lost_positivity(work, *guess.x, *root.x, scrutiny == Scrutiny::full);
  if (scrutiny == Scrutiny::positivity || (work.system.capabilities() & Capability::rows) == 0)
    return signs;
  try {
    const bool is_large = root.x.length() > cheap_direct_solve;
    if (is_unstable(work.system, *root.x,
                    is_large ? stability_share * work.tracker.work() : HUGE_VAL)) {
      signs.emplace_back(
          "the Jacobian is symmetric and indefinite there, as at an unstable equilibrium");
    }
  } catch (const Error&) {
    // A root at which no solve succeeds is still a root.
  }
  return signs;
}

}  // namespace lysis
