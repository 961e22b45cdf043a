// Which equations a change to some unknowns reaches.
#pragma once

#include <vector>

#include "lysis/core/tpetra.hpp"

namespace lysis {

/// The Jacobian's graph, turned round. Once it is built, the work follows the rows that are asked
/// about and the rank's border. Everything here is collective.
class Dependents {
 public:
  explicit Dependents(const Matrix& jacobian);

  /// These local rows, and all that are up to `layers` dependencies away from them, in order.
  std::vector<LocalIndex> around(std::vector<LocalIndex> rows, int layers);

 private:
  /// The rows that hold each column.
  std::vector<std::size_t> starts_;
  std::vector<LocalIndex> rows_;
  /// The column of each local row; -1 if no local row holds it.
  std::vector<LocalIndex> column_of_;
  /// The columns that other ranks own.
  std::vector<LocalIndex> ghost_columns_;
  RCP<const Import> ghost_import_;
  /// 1 on the rows that have been reached, and all 0 between calls.
  Vector marks_;
  RCP<Vector> ghost_marks_;
};

}  // namespace lysis
