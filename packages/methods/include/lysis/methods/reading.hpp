// What the extractor makes of a stall's residuals.
#pragma once

#include <deque>

#include "lysis/methods/elimination.hpp"

namespace lysis {

struct Reading {
  /// The part of the starting residual that the stall's other residuals share.
  RCP<const Vector> extracted;
  /// The field that holds nearly all of it, if there are several and one does.
  std::optional<int> field;
  std::size_t snapshots = 0;
};

/// `start` is one of `window`. Collective.
Reading read_stall(const Workspace& work, const std::deque<State>& window, const State& start);

/// Tells the record and the monitor of a bad subset. `how` says how it was chosen.
void announce(const Workspace& work, const Reading& reading, const State& start,
              const BadSubset& bad, const std::string& how);

/// Weights that give each field's equations the same size of terms, whatever their units.
RCP<Vector> equation_weights(const Matrix& jacobian, const Vector& x, int fields);

}  // namespace lysis
