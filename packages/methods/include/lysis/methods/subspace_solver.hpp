// Solves with the Jacobian's bad rows and columns. After set-up, the work follows the subset's
// size.
#pragma once

#include "lysis/control/log.hpp"
#include "lysis/methods/bad_subset.hpp"

namespace lysis {

class SubspaceSolver {
 public:
  /// A narrow subset, such as a front, gets an ILU until that fails. A wide one gets a direct
  /// solver, if that fits.
  enum Shape { narrow, wide };

  /// Every later Jacobian must have this one's graph.
  SubspaceSolver(const Matrix& jacobian, const BadSubset& bad, Log& log, Shape shape = narrow);

  /// Writes the bad part of `s`, and leaves the rest. Throws Error if the result is not finite.
  LinearResult solve(const Matrix& jacobian, const Vector& b, Vector& s, double tolerance);
  bool is_direct() const { return is_direct_; }

 private:
  bool turn_to_direct();
  void copy_values(const Matrix& jacobian);
  LinearResult solve_submatrix(const Vector& b, Vector& s, double tolerance);
  double drift() const;

  std::vector<LocalIndex> rows_;
  /// For each entry of the submatrix, its place among the Jacobian's values.
  std::vector<std::size_t> sources_;
  std::size_t jacobian_entries_;
  RCP<Matrix> submatrix_;
  LinearSetup setup_;
  std::unique_ptr<LinearSolver> solver_;
  bool is_direct_ = false;
  /// The values that the direct solver last factored.
  std::vector<double> factored_;
};

}  // namespace lysis
