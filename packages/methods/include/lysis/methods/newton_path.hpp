// How NOX's own steps are faring.
#pragma once

#include <vector>

namespace lysis {

/// One unbroken run of NOX's steps.
class NewtonPath {
 public:
  explicit NewtonPath(double first_norm = 0) : norms_{first_norm} {}
  void add(double norm, double step_length);

  int steps() const { return static_cast<int>(lengths_.size()); }
  /// The last residual norm over the one before. Needs a step.
  double last_ratio() const { return norms_.back() / norms_[norms_.size() - 2]; }
  /// How many steps kept more than this share of the residual.
  int steps_that_kept(double share) const;
  /// Whether the last `window` steps together cut the residual by under 5%.
  bool is_slow(int window) const;
  /// Whether it cannot move, or is slow and not even creeping on at a steady pace.
  bool is_stuck(int window) const;
  /// A rough forecast of the steps that it still needs.
  double steps_to_go(double unknowns) const;

 private:
  /// The logarithm of the residual's fall over `count` steps that ended `ago` steps ago.
  double gain(int count, int ago) const;

  std::vector<double> norms_;
  std::vector<double> lengths_;
};

}  // namespace lysis
