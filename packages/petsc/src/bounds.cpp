#include "bounds.hpp"

#include <petsc/private/snesimpl.h>

#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"

namespace lysis::petsc {

std::optional<VariableBounds> VariableBounds::of(SNES snes, const RCP<const Map>& map) {
  VariableBounds bounds;
  if (snes->ops->computevariablebounds != nullptr) {
    const auto lower = duplicate(snes->vec_sol);
    const auto upper = duplicate(snes->vec_sol);
    check(snes->ops->computevariablebounds(snes, lower, upper));
    bounds.lower_ = copy_on(map, lower);
    bounds.upper_ = copy_on(map, upper);
  } else if (snes->xl != nullptr && snes->xu != nullptr) {
    bounds.lower_ = copy_on(map, snes->xl);
    bounds.upper_ = copy_on(map, snes->xu);
  } else {
    return std::nullopt;
  }
  const auto lower = read_on_host(*bounds.lower_);
  const bool has_room = std::equal(lower.data(), lower.data() + lower.extent(0),
                                   read_on_host(*bounds.upper_).data(), std::less_equal<>());
  if (on_any_rank(*map->getComm(), !has_room)) {
    throw InputError("a variable's lower bound is above its upper bound, or is a NaN");
  }
  return bounds;
}

RCP<Vector> VariableBounds::clamped(const Vector& x) const {
  auto inside = copy_of(x);
  const auto values = write_on_host(*inside);
  const auto lower = read_on_host(*lower_);
  const auto upper = read_on_host(*upper_);
  for (int row = 0; row < values.extent_int(0); ++row) {
    values(row) = std::clamp(values(row), lower(row), upper(row));
  }
  return inside;
}

void VariableBounds::change_residual(const Vector& x, Vector& f) const {
  const auto state = read_on_host(x);
  const auto values = write_on_host(f);
  const auto lower = read_on_host(*lower_);
  const auto upper = read_on_host(*upper_);
  for (int row = 0; row < values.extent_int(0); ++row) {
    if (!std::isfinite(values(row))) continue;
    const double inside = std::clamp(state(row), lower(row), upper(row));
    values(row) =
        std::clamp(values(row), inside - upper(row), inside - lower(row)) + (state(row) - inside);
  }
}

void VariableBounds::change_jacobian(const Vector& x, const Vector& f,
                                     const Matrix& jacobian) const {
  const auto inside = clamped(x);
  Vector excess(x, Teuchos::Copy);
  excess.update(-1, *inside, 1);
  const auto on_each_column = on_columns(jacobian, excess);
  const auto beyond = read_on_host(*on_each_column);
  const auto state = read_on_host(*inside);
  const auto residual = read_on_host(f);
  const auto lower = read_on_host(*lower_);
  const auto upper = read_on_host(*upper_);
  const auto local = write_on_host(jacobian);
  for (LocalIndex row = 0; row < local.numRows(); ++row) {
    const bool is_held =
        residual(row) > state(row) - lower(row) || residual(row) < state(row) - upper(row);
    for (auto k = local.graph.row_map(row); k < local.graph.row_map(row + 1); ++k) {
      const LocalIndex column = local.graph.entries(k);
      if (is_held || beyond(column) != 0) local.values(k) = column == row ? 1 : 0;
    }
  }
}

}  // namespace lysis::petsc
