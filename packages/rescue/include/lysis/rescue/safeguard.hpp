// The safeguard, which needs only the residual, the Jacobian and the initial guess.
#pragma once

#include "lysis/rescue/journal.hpp"

namespace lysis {

const char* name_of(Safeguard safeguard);

/// Follows the solutions of F(x) = (1 - t) F(origin), from `start` at `position`, to t = 1.
/// Returns a state from which Newton converges, or nothing if the path cannot be followed.
std::optional<State> follow_homotopy(System& system, Journal& journal, const State& origin,
                                     const State& start, PathPosition position);
std::optional<State> trust_region(System& system, Journal& journal, const State& origin);
std::optional<State> pseudo_time(System& system, Journal& journal, const State& start);

}  // namespace lysis
