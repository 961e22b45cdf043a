// A matrix's product with a vector, in a third of the time that Tpetra's takes on one core.
#pragma once

#include <vector>

#include "lysis/core/tpetra.hpp"

namespace lysis {

/// It reads the matrix's values in place, and copies only those entries of x that other ranks own.
/// The matrix must keep its graph. The vectors have one column, and are not the same.
class Product final : public Operator {
 public:
  /// Collective.
  explicit Product(RCP<const Matrix> matrix);

  const RCP<const Matrix>& matrix() const { return matrix_; }
  RCP<const Map> getDomainMap() const override { return matrix_->getDomainMap(); }
  RCP<const Map> getRangeMap() const override { return matrix_->getRangeMap(); }
  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp mode = Teuchos::NO_TRANS,
             double alpha = 1, double beta = 0) const override;
  /// r = b - A x
  void residual(const MultiVector& b, const MultiVector& x, MultiVector& r) const;

 private:
  /// y = alpha A x + beta z
  void combine(double alpha, const MultiVector& x, double beta, const MultiVector& z,
               MultiVector& y) const;

  RCP<const Matrix> matrix_;
  /// Whether the columns begin with this rank's own, in order. If not, Tpetra does the work.
  bool is_plain_;
  /// The rows that have a column of another rank.
  std::vector<LocalIndex> border_;
  RCP<Vector> ghosts_;
  RCP<const Import> import_;
};

inline RCP<const Product> product_with(const RCP<const Matrix>& matrix) {
  return Teuchos::rcp(new Product(matrix));
}

}  // namespace lysis
