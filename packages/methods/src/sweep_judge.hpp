// Decides when elimination in a region has stopped paying.
#pragma once

#include <algorithm>

#include "lysis/methods/system.hpp"

namespace lysis {

/// Work is counted in passes over the whole mesh. `left` is the residual that elimination is after,
/// over what there was of it at the start.
class SweepJudge {
 public:
  SweepJudge(State start, bool has_helped_before)
      : best_(std::move(start)),
        credit_(has_helped_before ? credit_after_a_gain : credit_at_first) {}

  void add(const State& state, double left, double work) {
    if (left < least_left_) {
      best_ = state;
      least_left_ = left;
    }
    credit_ -= work;
    if (left > 0.95 * mark_) return;
    mark_ = left;
    credit_ = credit_after_a_gain;
  }

  /// A front may cross many cells before the residual is any lower. But it does not blow up.
  void add_new_ground(double left) {
    if (credit_ > 0 && left < blown_up) credit_ = std::max(credit_, credit_at_first);
  }

  bool has_lost_patience() const { return credit_ < 0; }
  const State& best() const { return best_; }
  double least_left() const { return least_left_; }

 private:
  static constexpr double credit_at_first = 20;
  static constexpr double credit_after_a_gain = 100;
  static constexpr double blown_up = 30;

  double mark_ = 1;
  double least_left_ = 1;
  State best_;
  double credit_;
};

}  // namespace lysis
