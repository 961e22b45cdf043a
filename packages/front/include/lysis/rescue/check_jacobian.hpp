// Compares a Jacobian with central differences of its residual.
#pragma once

#include <iosfwd>

#include "lysis/core/equations.hpp"

namespace Thyra {
template <class Scalar>
class ModelEvaluator;
}

namespace lysis {

struct JacobianCheck {
  bool passed = false;
  /// The global index of the row with the largest error.
  GlobalIndex worst_row = 0;
  /// That row's error in J v, relative to |J| |v|.
  double error = 0;
  /// That row of J v, from the Jacobian and from differences.
  double analytic = 0;
  double differenced = 0;
};

/// Uses a fixed pseudo-random direction v, and costs four residuals and one Jacobian.
/// Choose an `x` at which no term vanishes. Collective.
JacobianCheck check_jacobian(const Thyra::ModelEvaluator<double>& model, const Vector& x,
                             double tolerance = 1e-5);
JacobianCheck check_jacobian(const Equations& equations, const Vector& x, double tolerance = 1e-5);

std::ostream& operator<<(std::ostream& out, const JacobianCheck& check);

}  // namespace lysis
