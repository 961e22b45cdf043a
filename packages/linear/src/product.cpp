#include "product.hpp"

#include "lysis/core/collective.hpp"
#include "lysis/core/views.hpp"

namespace lysis {

Product::Product(RCP<const Matrix> matrix) : matrix_(std::move(matrix)) {
  const Map& columns = *matrix_->getColMap();
  const LocalIndex owned = compat::local_size(*getDomainMap());
  const auto importer = matrix_->getGraph()->getImporter();
  const bool owned_first =
      importer.is_null() || static_cast<LocalIndex>(importer->getNumSameIDs()) == owned;
  is_plain_ = !on_any_rank(*matrix_->getComm(),
                           !owned_first || !matrix_->getGraph()->getExporter().is_null());
  if (!is_plain_) return;
  std::vector<GlobalIndex> remote;
  for (LocalIndex column = owned; column < compat::local_size(columns); ++column) {
    remote.push_back(columns.getGlobalElement(column));
  }
  ghosts_ = Teuchos::rcp(new Vector(map_of(remote, matrix_->getComm())));
  if (ghosts_->getGlobalLength() > 0)
    import_ = Teuchos::rcp(new Import(getDomainMap(), ghosts_->getMap()));
  const auto local = read_on_host(*matrix_);
  const auto* const entries = local.graph.entries.data();
  for (LocalIndex row = 0; row < local.numRows(); ++row) {
    if (std::any_of(entries + local.graph.row_map(row), entries + local.graph.row_map(row + 1),
                    [&](LocalIndex column) { return column >= owned; })) {
      border_.push_back(row);
    }
  }
}

void Product::apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp mode, double alpha,
                    double beta) const {
  if (!is_plain_ || mode != Teuchos::NO_TRANS) return matrix_->apply(x, y, mode, alpha, beta);
  combine(alpha, x, beta, y, y);
}

void Product::residual(const MultiVector& b, const MultiVector& x, MultiVector& r) const {
  if (is_plain_) return combine(-1, x, 1, b, r);
  r.assign(b);
  matrix_->apply(x, r, Teuchos::NO_TRANS, -1, 1);
}

void Product::combine(double alpha, const MultiVector& x, double beta, const MultiVector& z,
                      MultiVector& y) const {
  if (!import_.is_null()) ghosts_->doImport(x, *import_, Tpetra::INSERT);
  const auto local = read_on_host(*matrix_);
  const auto* const starts = local.graph.row_map.data();
  const LocalIndex* const columns = local.graph.entries.data();
  const double* const values = local.values.data();
  const double* const own = read_on_host(x).data();
  const double* const ghosts = read_on_host(*ghosts_).data();
  const double* const added = read_on_host(z).data();
  double* const result = write_on_host(y).data();
  const auto owned = static_cast<LocalIndex>(x.getLocalLength());
  const LocalIndex rows = local.numRows();

  const auto do_row = [=](LocalIndex row, const auto& entry_of) {
    // The hardware prefetcher stops at each page's end.
    constexpr int ahead = 384;
    auto k = starts[row];
    const auto end = starts[row + 1];
    __builtin_prefetch(values + k + ahead);
    __builtin_prefetch(columns + k + 2 * ahead);
    double even = 0;
    double odd = 0;
    for (; k + 4 <= end; k += 4) {
      __builtin_prefetch(values + k + 4 + ahead);
      even += values[k] * entry_of(columns[k]) + values[k + 2] * entry_of(columns[k + 2]);
      odd += values[k + 1] * entry_of(columns[k + 1]) + values[k + 3] * entry_of(columns[k + 3]);
    }
    for (; k < end; ++k) even += values[k] * entry_of(columns[k]);
    result[row] = alpha * (even + odd) + (beta == 0 ? 0 : beta * added[row]);
  };
  LocalIndex row = 0;
  for (std::size_t next = 0; next <= border_.size(); ++next, ++row) {
    for (const LocalIndex stop = next < border_.size() ? border_[next] : rows; row < stop; ++row) {
      do_row(row, [=](LocalIndex column) { return own[column]; });
    }
    if (row == rows) break;
    do_row(row, [=](LocalIndex column) {
      return column < owned ? own[column] : ghosts[column - owned];
    });
  }
}

}  // namespace lysis
