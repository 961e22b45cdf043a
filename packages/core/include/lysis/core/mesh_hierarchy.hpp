// What a problem with nested meshes offers to a multigrid solver.
#pragma once

#include "lysis/core/tpetra.hpp"

namespace lysis {

/// Level 0 is the problem's own mesh; transfers at `level` join it to level `level - 1`.
class MeshHierarchy {
 public:
  virtual ~MeshHierarchy() = default;

  virtual int level_count() const = 0;
  virtual GlobalIndex unknowns(int level) const = 0;
  virtual RCP<Matrix> prolongation(int level) = 0;
  virtual RCP<Matrix> restriction(int level) = 0;

  /// Discretises the Jacobian at the restricted state of the last Jacobian on the level above.
  /// Each call for a level returns the same matrix with new values.
  virtual RCP<Matrix> rediscretise(int level) = 0;
};

}  // namespace lysis
