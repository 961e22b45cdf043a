// PETSc's variable bounds pose a complementarity problem: an unknown may rest on a bound, with a
// residual that pushes against it. This turns that into equations, by the minimum map; see
// Hintermueller, Ito and Kunisch (2002).
#pragma once

#include "support.hpp"

namespace lysis::petsc {

/// From the solver, or from its DM.
bool has_bounds(SNES snes);

/// With c the nearest state within the bounds, the equations are
/// median(c - upper, F(c), c - lower) + x - c = 0. So F is evaluated only within the bounds.
class VariableBounds {
 public:
  /// Unset if the solver has none. Throws InputError if they leave no room.
  static std::optional<VariableBounds> of(SNES snes, const RCP<const Map>& map);

  RCP<Vector> clamped(const Vector& x) const;
  /// `f` arrives as F(c).
  void change_residual(const Vector& x, Vector& f) const;
  /// `f` is F(c), and `jacobian` arrives as its derivative.
  void change_jacobian(const Vector& x, const Vector& f, const Matrix& jacobian) const;

 private:
  RCP<const Vector> lower_;
  RCP<const Vector> upper_;
};

}  // namespace lysis::petsc
