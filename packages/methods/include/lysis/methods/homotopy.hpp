// The safeguard. It needs only the residual, the Jacobian and the initial guess.
#pragma once

#include "lysis/methods/journal.hpp"

namespace lysis {

/// Follows the solutions of F(x) = (1 - t) F(origin), from `start` at `position`, to t = 1.
/// Returns a state from which Newton converges, or nothing if the path cannot be followed.
std::optional<State> follow_homotopy(System& system, Journal& journal, const State& origin,
                                     const State& start, PathPosition position);

}  // namespace lysis
