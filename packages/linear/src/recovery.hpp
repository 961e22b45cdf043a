// The short ladder of preconditioners that failed linear solves go up.
#pragma once

#include <vector>

#include "lysis/linear/inverse.hpp"

namespace lysis {

/// It starts with the options' own preconditioner, and goes back to it now and then.
class Recovery {
 public:
  Recovery(RCP<const Matrix> matrix, const LinearSetup& setup);

  Inverse& inverse() { return rung_ == 0 ? *own_ : *stronger_; }
  int iteration_limit() const { return rungs_[rung_].options.max_iterations; }
  void refresh();
  /// Turns to the next rung, set up for the current matrix. Returns false if there is none.
  bool go_up();

 private:
  struct Rung {
    std::string name;
    LinearOptions options;
  };

  bool build(std::size_t rung);

  RCP<const Matrix> matrix_;
  LinearSetup setup_;
  std::vector<Rung> rungs_;
  std::unique_ptr<Inverse> own_;
  /// That of `highest_`, kept for its symbolic phase.
  std::unique_ptr<Inverse> stronger_;
  std::size_t rung_ = 0;
  std::size_t highest_ = 0;
  /// Matrices for which a stronger rung is kept. It doubles each time that the first fails again.
  int stay_ = 2;
  int matrices_left_ = 0;
};

}  // namespace lysis
