#include "small_unknowns.hpp"

#include "lysis/control/parameters.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/jacobian_rows.hpp"
#include "lysis/core/views.hpp"

namespace lysis {

// An unknown is as large as the terms of its own equation make it, so one that only passes through
// zero is not small. A solution that decays fills every power of ten. A group lies below a gap.
double error_of_small_unknowns(const Matrix& jacobian, const Vector& x, const Vector& f,
                               const Vector& correction, const Vector& sizes,
                               const Fields& fields) {
  constexpr int decades = 32;
  constexpr int gap = 2;
  enum Largest { size, change, kinds };
  std::vector<double> largest(static_cast<std::size_t>(kinds) * decades * fields.count());
  const auto at = [&](int field, int decade, Largest kind) -> double& {
    return largest[(field * decades + decade) * kinds + kind];
  };
  const auto local_sizes =
      entrywise_product(*inverse_or_zero(*diagonal_of(jacobian)), *absolute_product(jacobian, x));
  const auto local_size = read_on_host(*local_sizes);
  const auto field_size = read_on_host(sizes);
  const auto value = read_on_host(x);
  const auto met = with_fixed_rows_met(jacobian, x, f);
  const auto fixed_at = read_on_host(*met);
  const auto step = read_on_host(correction);
  fields.for_each(value.extent_int(0), [&](LocalIndex row, int field) {
    const double own = std::max(std::abs(local_size(row)), std::abs(value(row)));
    const double share = own / field_size(row);
    const bool heads_for_zero =
        std::min(std::abs(value(row) - step(row)), std::abs(fixed_at(row))) <=
        parameter::great_fall * std::abs(value(row));
    if (!(share > 0) || local_size(row) == 0 || heads_for_zero) return;
    const int decade = share > parameter::great_fall ? 0 : static_cast<int>(-std::log10(share));
    if (decade >= decades) return;
    at(field, decade, size) = std::max(at(field, decade, size), own);
    at(field, decade, change) = std::max(at(field, decade, change), std::abs(step(row)));
  });
  largest = reduce_each(*x.getMap()->getComm(), Teuchos::REDUCE_MAX, largest);

  double error = 0;
  for (int field = 0; field < fields.count(); ++field) {
    double group_size = HUGE_VAL;
    int last_filled = 0;
    for (int decade = 0; decade < decades; ++decade) {
      if (at(field, decade, size) == 0) continue;
      if (decade - std::exchange(last_filled, decade) > gap) group_size = at(field, decade, size);
      error = std::max(error, at(field, decade, change) / group_size);
    }
  }
  return error;
}

}  // namespace lysis
