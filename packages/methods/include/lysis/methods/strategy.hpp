// When to rescue, and with what: one strategy for each `method`.
#pragma once

#include "lysis/methods/elimination.hpp"

namespace lysis {

/// An iterate for NOX to go on from, and the mechanism that it comes from.
struct Replacement {
  State state;
  std::string mechanism;
};

/// One object serves one solve.
class Strategy {
 public:
  virtual ~Strategy() = default;

  /// Before NOX's first step. `path` is set when a stopped safeguard is to go on from `start`.
  virtual std::optional<Replacement> begin(const State& start,
                                           std::optional<PathPosition> path) = 0;
  virtual std::optional<Replacement> after_step(const State& state, double step_length) = 0;
};

/// The paper's Algorithm 2, with its window set by hand.
std::unique_ptr<Strategy> make_windowed_strategy(const Workspace& work);
/// Methods auto and safeguard. `origin` is the initial guess.
std::unique_ptr<Strategy> make_automatic_strategy(const Workspace& work, const State& origin);

}  // namespace lysis
