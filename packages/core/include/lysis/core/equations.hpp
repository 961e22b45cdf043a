// A nonlinear system given by callbacks, for codes that have no Thyra model evaluator.
#pragma once

#include <functional>

#include "lysis/core/tpetra.hpp"

namespace lysis {

struct Equations {
  /// The Jacobian's fill-complete graph. Its row map is the map of x and of the residual.
  RCP<const Graph> graph;
  /// Writes F(x) into `f`.
  std::function<void(const Vector& x, Vector& f)> residual;
  /// Writes F'(x) into a matrix on `graph`, which arrives zeroed and open for fill. Lysis calls
  /// fillComplete().
  std::function<void(const Vector& x, Matrix& jacobian)> jacobian;
};

}  // namespace lysis
