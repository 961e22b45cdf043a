// What the extractor makes of a stall's residuals.
#pragma once

#include "lysis/methods/elimination.hpp"
#include "lysis/methods/stall_detector.hpp"

namespace lysis {

struct Reading {
  /// Large where the trouble is.
  RCP<const Vector> extracted;
  /// The field that holds nearly all of it, if there are several and one does.
  std::optional<int> field;
  /// Those that it was trained on; 0 if earlier training still served.
  std::size_t snapshots = 0;
};

/// Collective.
Reading read_stall(const Workspace& work, const StallDetector& stall);

/// Tells the record and the monitor of a bad subset. `how` says how it was chosen.
void announce(const Workspace& work, const Reading& reading, const State& start,
              const BadSubset& bad, const std::string& how);

/// Weights that give each field's equations the same size of terms, whatever their units.
RCP<Vector> equation_weights(const Matrix& jacobian, const Vector& x, int fields);

}  // namespace lysis
