// Tells whether a matrix has changed much in any row, from one number a row.
#pragma once

#include <vector>

#include "lysis/core/tpetra.hpp"

namespace lysis {

class RowDrift {
 public:
  /// Whether some row differs, by over `share` of its entries' magnitudes, from what it was when
  /// this last returned true. The first call does. Collective.
  bool exceeds(const Matrix& matrix, double share);

 private:
  /// A sum of each row's entries with uneven weights, which a change is unlikely to leave alone.
  std::vector<double> sums_;
};

}  // namespace lysis
