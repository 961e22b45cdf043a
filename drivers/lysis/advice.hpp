#pragma once

#include "lysis/io/results.hpp"

namespace lysis::driver {

/// The norm of each field's part of the residual. Collective.
std::vector<std::pair<std::string, double>> residual_by_field(const Problem& problem,
                                                              const Vector& residual);
/// What to try after a failed solve; nothing after one that converged.
std::vector<std::string> advice_for(const Deck& deck, const SolveRecord& record);

}  // namespace lysis::driver
