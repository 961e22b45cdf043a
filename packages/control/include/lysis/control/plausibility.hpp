// Signs that a true root is not the one that was meant.
#pragma once

#include "lysis/control/workspace.hpp"

namespace lysis {

enum class Scrutiny {
  positivity,  ///< costs nothing: a positive field has turned negative
  stability,   ///< and a few linear solves: a symmetric Jacobian is indefinite
  full         ///< for a root that the rescue chose: a positive field has collapsed, too
};

/// Each is a clause for a warning. It may move the system. Collective.
std::vector<std::string> signs_of_wrong_root(const Workspace& work, const State& guess,
                                             const State& root, Scrutiny scrutiny);

}  // namespace lysis
