// The one face of the ladder's methods, and the makers of each.
#pragma once

#include <deque>
#include <memory>

#include "lysis/methods/elimination.hpp"

namespace lysis {

/// Where Newton has stalled.
struct Stall {
  /// The initial guess.
  State origin;
  /// The stall's iterates, oldest first, and the one to go on from.
  std::deque<State> window;
  State start;
};

/// How a method's turn ended: with a state that Newton should converge from, or with a reason.
struct Turn {
  std::optional<State> arrival;
  std::string reason;
};

/// One object serves one solve.
class RescueMethod {
 public:
  virtual ~RescueMethod() = default;
  virtual Turn run(const Stall& stall) = 0;
};

std::unique_ptr<RescueMethod> make_local_elimination(const Workspace& work);
std::unique_ptr<RescueMethod> make_homotopy(const Workspace& work);

}  // namespace lysis
