// Looks for a wrong entry in a system's Jacobian, without being asked, and so with few false
// alarms.
#pragma once

#include "lysis/core/unknowns.hpp"
#include "lysis/methods/system.hpp"

namespace lysis {

struct WrongEntry {
  GlobalIndex row;
  GlobalIndex column;
  double assembled;
  double differenced;
  bool is_in_graph;
};

/// Compares the Jacobian with central differences, at a point near `x` that lies on no kink. It
/// costs a Jacobian and four residuals, and two more for each halving of the columns if a row is
/// wrong. `sizes` are the fields'. Throws Error if the residual is not finite there. Collective.
std::optional<WrongEntry> find_wrong_entry(System& system, const UnknownInfo& unknowns,
                                           const Vector& x, PerField sizes);

}  // namespace lysis
