// The two ways to eliminate a bad subset.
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
};

RCP<Vector> extract(const Workspace& work, const State& state);

/// Trains the extractor, and thresholds the extracted residual of `start`.
BadSubset learn_bad_subset(const Workspace& work, const std::vector<RCP<const Vector>>& snapshots,
                           const State& start, int halo);

/// The paper's Algorithm 1: subspace solves, with a modified global Newton direction.
State eliminate(const Workspace& work, const State& start, const BadSubset& bad);

/// Newton on the bad subset alone, which grows after the residual as a front moves. It returns
/// nothing if that did not help, which it finds out at the cost of a few local steps.
std::optional<State> sweep(const Workspace& work, const State& start, BadSubset bad, int halo);

}  // namespace lysis
