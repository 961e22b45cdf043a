// Puts the end of lysis::solve into words.
#pragma once

#include "lysis/control/termination.hpp"
#include "lysis/core/record.hpp"

namespace lysis {

struct ReasonFacts {
  Termination termination;
  const SolveRecord& record;
  const NewtonOptions& newton;
  double residual_tolerance;
  /// Whether Newton's last steps moved, and gained too little.
  bool is_slow;
  /// The paper's method does so on purpose.
  bool cuts_solves_short;
  bool is_at_noise_floor;
};

std::string reason_for(const ReasonFacts& facts);

}  // namespace lysis
