// Solves on the deck's mesh, and with coarse_start on coarser ones first.
#pragma once

#include "lysis/io/stored.hpp"

namespace lysis::driver {

/// The monitor for the solve on one mesh.
using MonitorFactory = std::function<Monitor(const Grid&)>;

/// `x` holds the initial guess on the problem's own mesh, and ends as the result there.
SolveRecord solve_on_meshes(const Deck& deck, Problem& problem, Vector& x,
                            std::optional<Checkpoint> resumed, const MonitorFactory& monitor_for);

}  // namespace lysis::driver
