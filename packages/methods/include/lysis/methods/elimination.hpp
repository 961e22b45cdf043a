// Learning a bad subset, and the paper's way to eliminate it.
#pragma once

#include "lysis/extract/extraction.hpp"
#include "lysis/methods/bad_subset.hpp"
#include "lysis/methods/journal.hpp"

namespace lysis {

/// What the rescue's parts work with.
struct Workspace {
  System& system;
  Extraction& extraction;
  Journal& journal;
  const RescueOptions& options;
  int fields;
  const UnknownInfo& unknowns;
};

/// Shows a bad subset to the monitor, and keeps its picture for the report.
void show_subset(const Workspace& work, const Vector& raw, const Vector& extracted,
                 const BadSubset& bad);

RCP<Vector> extract(const Workspace& work, const State& state);

/// Trains the extractor, and thresholds the extracted residual of `start`.
BadSubset learn_bad_subset(const Workspace& work, const std::vector<RCP<const Vector>>& snapshots,
                           const State& start, int halo);

/// The paper's Algorithm 1: subspace solves, with a modified global Newton direction.
State eliminate(const Workspace& work, const State& start, const BadSubset& bad);

}  // namespace lysis
