#include "lysis/methods/stall_detector.hpp"

#include <algorithm>
#include <cmath>

namespace lysis {
namespace {

/// Bounds the memory: twice this many vectors.
constexpr std::size_t window_length = 5;
/// A step is poor if it keeps more than this share of the residual, and useless above the next.
constexpr double poor_ratio = 0.7;
constexpr double useless_ratio = 0.9;
constexpr double short_step = 0.1;
constexpr double hopeless_step = 0.01;
/// A plateau begins after one step that cuts the residual by the first, or many by the second.
constexpr double leap = 0.1;
constexpr double long_descent = 1e-4;
constexpr int poor_steps_in_a_stall = 4;
constexpr int useless_steps_in_a_stall = 2;
/// Without a line search, growth by this factor is not going to come back.
constexpr double divergence = 1e4;

bool has_smaller_residual(const State& left, const State& right) { return left.norm < right.norm; }

}  // namespace

void StallDetector::restart(const State& state) {
  const bool has_stalled = has_stalled_ || stalled();
  *this = {};
  has_stalled_ = has_stalled;
  window_.push_back(state);
  plateau_start_ = state;
}

void StallDetector::add(const State& state, double step_length) {
  const double lowest =
      std::min_element(window_.begin(), window_.end(), has_smaller_residual)->norm;
  const double ratio = state.norm / lowest;
  if (ratio <= poor_ratio) {
    const State plateau_start = plateau_start_;
    restart(state);
    const bool is_new_plateau = ratio <= leap || state.norm <= long_descent * plateau_start.norm;
    if (!is_new_plateau) plateau_start_ = plateau_start;
    return;
  }
  diverged_ = !(ratio < divergence);
  if (diverged_) return;
  ++poor_steps_;
  // An undamped step that gains little may only have had a loose linear solve.
  const bool useless = step_length <= short_step || (ratio > useless_ratio && step_length < 1);
  useless_steps_ = useless ? useless_steps_ + 1 : 0;
  if (step_length < hopeless_step || (useless && has_stalled_))
    useless_steps_ = useless_steps_in_a_stall;
  window_.push_back(state);
  step_lengths_.push_back(step_length);
  if (window_.size() <= window_length) return;
  window_.pop_front();
  step_lengths_.pop_front();
}

bool StallDetector::stalled() const {
  return diverged_ || poor_steps_ >= poor_steps_in_a_stall ||
         useless_steps_ >= useless_steps_in_a_stall;
}

const State& StallDetector::restart_iterate() const {
  const double lowest =
      std::min_element(window_.begin(), window_.end(), has_smaller_residual)->norm;
  return *std::find_if(window_.begin(), window_.end(),
                       [&](const State& state) { return useless_ratio * state.norm <= lowest; });
}

}  // namespace lysis
