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
  /// The length of the step to each of them but the first.
  const std::deque<double>& step_lengths() const { return step_lengths_; }
  /// The earliest of them that is about as good as any. Later ones only dig further into the stall.
  const State& restart_iterate() const;
  /// The iterate that the last great fall of the residual led to. The damped steps since then
  /// may have led astray.
  const State& plateau_start() const { return plateau_start_; }

 private:
  State plateau_start_;
  std::deque<State> window_;
  std::deque<double> step_lengths_;
  int poor_steps_ = 0;
  int useless_steps_ = 0;
  bool diverged_ = false;
  /// In a solve that has stalled before, one useless step is proof enough.
  bool has_stalled_ = false;
};

}  // namespace lysis
