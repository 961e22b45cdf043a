// Decides from the residual norms and step lengths whether Newton has stalled.
#pragma once

#include <deque>

#include "lysis/methods/system.hpp"

namespace lysis {

/// It also keeps the iterates of the stall: their residuals are the snapshots.
class StallDetector {
 public:
  void restart(const State& state);
  void add(const State& state, double step_length);

  bool stalled() const;
  /// The last few finite iterates since Newton last made good progress, oldest first.
  const std::deque<State>& window() const { return window_; }
  /// The earliest of them that is about as good as any. Later ones only dig further into the stall.
  const State& restart_iterate() const;

 private:
  std::deque<State> window_;
  int poor_steps_ = 0;
  int useless_steps_ = 0;
  bool diverged_ = false;
};

}  // namespace lysis
