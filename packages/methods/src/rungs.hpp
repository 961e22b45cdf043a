// The ladder's table: which methods there are, what each needs, and when it is tried.
#pragma once

#include <vector>

#include "lysis/methods/method.hpp"

namespace lysis {

/// What a stall shows of its cause.
struct Sign {
  enum : unsigned {
    unusable_guess = 1,  ///< Newton could not take a sound step from the guess
    near_root = 2,       ///< the Newton step is small beside the fields
    learned = 4,         ///< the extractor could read its residuals
    one_field = 8,       ///< it found them in one field
    newton_only = 16,    ///< the system solves with no right side but its residual
  };
};

struct Rung {
  enum Start { guess, stall };
  enum Effect {
    rescues,
    works_locally,  ///< it solves for few unknowns at a time
    finishes,       ///< it only completes the work of any method before it
    moves_guess     ///< later methods start from its result
  };

  const char* name;
  Start start;
  /// Sums of Offers and of Signs.
  unsigned needs;
  unsigned signs;
  bool (*wanted)(const RescueOptions&);
  MethodMaker* make;
  Effect effect = rescues;

  const char* start_name() const { return start == guess ? "guess" : "stall"; }
  /// Such a method has one unbroken turn, which counts only if it fails.
  bool is_cheap() const { return effect == works_locally || effect == moves_guess; }
};

/// In the order in which they are tried.
const std::vector<Rung>& rungs();

}  // namespace lysis
