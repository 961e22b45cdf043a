// What a problem with nested meshes offers to a multigrid solver, and to a coarse start.
#pragma once

#include <optional>

#include "lysis/core/equations.hpp"
#include "lysis/core/layout.hpp"

namespace lysis {

/// The same problem on a coarser mesh.
struct CoarseProblem {
  Equations equations;
  RCP<const Vector> guess;
  /// Unset: the fine mesh's fields, on no grid.
  std::optional<Layout> layout{};
};

/// Level 0 is the problem's own mesh; transfers at `level` join it to level `level - 1`.
class MeshHierarchy {
 public:
  virtual ~MeshHierarchy() = default;

  virtual int level_count() const = 0;
  virtual GlobalIndex unknowns(int level) const = 0;
  virtual RCP<Matrix> prolongation(int level) = 0;
  virtual RCP<Matrix> restriction(int level) = 0;

  /// Discretises the Jacobian at the restricted state of the last Jacobian on the level above.
  /// Each call for a level returns the same matrix with new values. Null: Lysis multiplies the
  /// finer matrix by the transfers.
  virtual RCP<Matrix> rediscretise(int /*level*/) { return Teuchos::null; }

  /// For SolverOptions::coarse_start, which begins on the coarsest of the levels 1, 2, ... that
  /// have one. Each level should have about twice the spacing of the one above.
  virtual std::optional<CoarseProblem> problem_on(int /*level*/) { return std::nullopt; }
};

}  // namespace lysis
