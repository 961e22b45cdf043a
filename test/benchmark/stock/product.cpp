// Tpetra's own product, in place of Lysis's.
#include "product.hpp"

namespace lysis {

Product::Product(RCP<const Matrix> matrix) : matrix_(std::move(matrix)), is_plain_(false) {}

void Product::apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp mode, double alpha,
                    double beta) const {
  matrix_->apply(x, y, mode, alpha, beta);
}

void Product::residual(const MultiVector& b, const MultiVector& x, MultiVector& r) const {
  r.assign(b);
  matrix_->apply(x, r, Teuchos::NO_TRANS, -1, 1);
}

}  // namespace lysis
