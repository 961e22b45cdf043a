// Solves with the Jacobian's bad rows and columns. After set-up, the work follows the subset's
// size.
#pragma once

#include "lysis/control/log.hpp"
#include "lysis/methods/bad_subset.hpp"

namespace lysis {

class SubspaceSolver {
 public:
  /// For a narrow subset, such as a front. It gets an ILU until that fails, and then a direct
  /// solver. Every later Jacobian must have this one's graph.
  SubspaceSolver(const Matrix& jacobian, const BadSubset& bad, Log& log,
                 bool ilu_has_failed = false);

  struct WholeField {
    int field;
    int fields;
    /// Those of the whole problem. It may be null.
    std::shared_ptr<MeshHierarchy> meshes;
  };
  /// For all of one field. It gets multigrid, unless it is small.
  SubspaceSolver(const Matrix& jacobian, const BadSubset& bad, Log& log, const WholeField& whole);

  /// Writes the bad part of `s`, and leaves the rest. Throws Error if the result is not finite.
  LinearResult solve(const Matrix& jacobian, const Vector& b, Vector& s, double tolerance);
  /// The same, with the last solve's matrix and factors.
  LinearResult solve_again(const Vector& b, Vector& s, double tolerance);
  bool fits(const Matrix& jacobian) const { return jacobian.getCrsGraph() == graph_; }
  bool has_ilu_failed() const { return has_ilu_failed_; }

 private:
  void take_rows(const Matrix& jacobian, const BadSubset& bad, Log& log);
  bool turn_to_direct();
  void copy_values(const Matrix& jacobian);
  LinearResult on_subset(const Vector& b, Vector& s,
                         const std::function<LinearResult(const Vector&, Vector&)>& solve);
  LinearResult solve_submatrix(const Vector& b, Vector& s, double tolerance);

  std::vector<LocalIndex> rows_;
  /// For each entry of the submatrix, its place among the Jacobian's values.
  std::vector<std::size_t> sources_;
  RCP<const Graph> graph_;
  RCP<Matrix> submatrix_;
  LinearSetup setup_;
  std::unique_ptr<LinearSolver> solver_;
  bool is_direct_ = false;
  bool has_ilu_failed_ = false;
  /// Multigrid has its own way up to a direct solve.
  bool may_turn_to_direct_ = true;
};

}  // namespace lysis
