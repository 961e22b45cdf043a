// The one place that builds MueLu hierarchies, whose headers compile slowly.
#pragma once

#include <functional>
#include <vector>

#include "lysis/core/tpetra.hpp"

namespace lysis {

struct CycleLevel {
  RCP<const Matrix> matrix;
  /// To and from the level above; unset on the finest.
  RCP<Matrix> prolongation;
  RCP<Matrix> restriction;
  /// Runs before and after the coarse correction. On the last level it is the coarse solver.
  std::function<void(const MultiVector& b, MultiVector& x, bool from_zero)> smooth;
};

RCP<Operator> make_v_cycle(const std::vector<CycleLevel>& levels);

}  // namespace lysis
