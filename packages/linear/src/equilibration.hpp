// Scales for a matrix's rows and columns, found with no vector of full length on any rank.
#pragma once

#include "lysis/core/tpetra.hpp"

namespace lysis {

/// Powers of two, which round nothing. They bring the sum of the magnitudes in each row and each
/// column near 1, so that pivots can be compared whatever the units.
struct Equilibration {
  /// Both are on the row map.
  RCP<Vector> rows;
  RCP<Vector> columns;
};

/// Collective.
Equilibration equilibrate(const Matrix& matrix);
/// Gives both their geometric mean, which balances a symmetric matrix as well and keeps it so.
void make_symmetric(Equilibration& scales);

}  // namespace lysis
