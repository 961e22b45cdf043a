#include "bounds.hpp"

#include <petscdm.h>

#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"

namespace lysis::petsc {

bool has_bounds(SNES snes) {
  return (snes->usersetbounds == PETSC_TRUE && snes->xl != nullptr) ||
         snes->ops->computevariablebounds != nullptr ||
         get<PetscBool>(DMHasVariableBounds, get<DM>(SNESGetDM, snes)) == PETSC_TRUE;
}

std::optional<VariableBounds> VariableBounds::of(SNES snes, const RCP<const Map>& map) {
  if (!has_bounds(snes)) return std::nullopt;
  const auto low = duplicate(snes->vec_sol);
  const auto high = duplicate(snes->vec_sol);
  if (snes->usersetbounds == PETSC_TRUE && snes->xl != nullptr) {
    check(VecCopy(snes->xl, low));
    check(VecCopy(snes->xu, high));
  } else if (snes->ops->computevariablebounds != nullptr) {
    check(snes->ops->computevariablebounds(snes, low, high));
  } else {
    check(DMComputeVariableBounds(get<DM>(SNESGetDM, snes), low, high));
  }
  VariableBounds bounds;
  bounds.lower_ = copy_on(map, low);
  bounds.upper_ = copy_on(map, high);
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
