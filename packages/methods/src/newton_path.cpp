#include "lysis/methods/newton_path.hpp"

#include <algorithm>
#include <cmath>

namespace lysis {
namespace {

constexpr double slow_gain = 0.05;
/// A creeping solve gains at least this much a step, and keeps this share of its earlier pace.
constexpr double least_pace = 1e-5;
constexpr double steady_share = 0.5;

}  // namespace

void NewtonPath::add(double norm, double step_length) {
  norms_.push_back(norm);
  lengths_.push_back(step_length);
}

double NewtonPath::gain(int count, int ago) const {
  return std::log(norms_[steps() - ago - count] / norms_[steps() - ago]);
}

int NewtonPath::steps_that_kept(double share) const {
  int count = 0;
  for (int step = 0; step < steps(); ++step)
    count += norms_[step + 1] > share * norms_[step] ? 1 : 0;
  return count;
}

bool NewtonPath::is_slow(int window) const {
  return steps() >= window && gain(window, 0) < -std::log(1 - slow_gain);
}

bool NewtonPath::is_stuck(int window) const {
  if (!std::isfinite(norms_.back())) return true;
  // The second of two such steps repeated the first, whatever the first's linear tolerance was.
  if (steps() >= 2 && lengths_.back() == 0 && lengths_[steps() - 2] == 0) return true;
  // A solve that has come a long way may rest for a while, as a front does between two cells.
  window = std::max(window, steps() / 2);
  if (!is_slow(window)) return false;
  const int half = window / 2;
  return gain(half, 0) < std::max(least_pace * half, steady_share * gain(half, half));
}

// A few full steps finish. Short ones must first add up to a few full ones, but a long crawl is
// that of a front through the cells, and only a large mesh has room for it.
double NewtonPath::steps_to_go(double unknowns) const {
  const double length = steps() > 0 ? lengths_.back() : 0;
  return 3 + std::min(6 / length, std::sqrt(unknowns) / 4);
}

}  // namespace lysis
