#include "lysis/linear/overlapped_rows.hpp"

#include <algorithm>
#include <numeric>

#include "lysis/core/collective.hpp"
#include "lysis/core/views.hpp"

namespace lysis {
namespace {

/// Asking for them one at a time takes several times as long.
std::vector<GlobalIndex> indices_of(const Map& map) {
  std::vector<GlobalIndex> indices(compat::local_size(map));
  if (map.isContiguous()) {
    std::iota(indices.begin(), indices.end(), map.getMinGlobalIndex());
  } else {
    std::copy_n(map.getMyGlobalIndices().data(), indices.size(), indices.begin());
  }
  return indices;
}

}  // namespace

OverlappedRows::OverlappedRows(RCP<const Matrix> matrix, RCP<const Map> subdomain, int fields)
    : matrix_(std::move(matrix)),
      subdomain_(std::move(subdomain)),
      owned_rows_(compat::local_size(*matrix_->getRowMap())) {
  // Column indices are the matrix's own, followed by one for each row of the subdomain.
  const std::vector<Place> row_place = order_unknowns(fields);
  const Map& columns = *matrix_->getColMap();
  column_place.reserve(compat::local_size(columns) + row_place.size());
  for (const GlobalIndex column : indices_of(columns)) {
    const LocalIndex index = subdomain_->getLocalElement(column);
    column_place.push_back(index < 0 ? Place{} : row_place[index]);
  }
  column_place.insert(column_place.end(), row_place.begin(), row_place.end());

  std::vector<GlobalIndex> overlap;
  for (LocalIndex index = owned_rows_; index < compat::local_size(*subdomain_); ++index) {
    overlap.push_back(subdomain_->getGlobalElement(index));
  }
  const auto comm = matrix_->getComm();
  if (on_any_rank(*comm, !overlap.empty())) {
    overlap_import_ = Teuchos::rcp(new Import(matrix_->getRowMap(), map_of(overlap, comm)));
  }
}

std::vector<SubdomainMatrix::Place> OverlappedRows::order_unknowns(int fields) {
  block_size = fields;
  const int rows = compat::local_size(*subdomain_);
  std::vector<std::pair<GlobalIndex, int>> sorted(rows);
  const std::vector<GlobalIndex> indices = indices_of(*subdomain_);
  const GlobalIndex base = subdomain_->getIndexBase();
  for (int index = 0; index < rows; ++index) sorted[index] = {indices[index] - base, index};
  // Merge sort, because the indices come as a few ordered runs.
  if (!std::is_sorted(sorted.begin(), sorted.end())) std::stable_sort(sorted.begin(), sorted.end());

  std::vector<Place> row_place(rows);
  vector_index.reserve(rows);
  int node = -1;
  GlobalIndex previous_node = -1;
  for (const auto& [global, index] : sorted) {
    if (global / fields != previous_node) {
      previous_node = global / fields;
      ++node;
      vector_index.resize(vector_index.size() + fields, -1);
    }
    row_place[index] = {node, static_cast<int>(global % fields)};
    vector_index[node * fields + global % fields] = index;
  }
  return row_place;
}

void OverlappedRows::refresh() {
  // The import may run on a device, which Tpetra refuses while a host view lives.
  if (!overlap_import_.is_null()) fetch_overlap();
  owned_ = matrix_->getLocalMatrixHost();
}

void OverlappedRows::fetch_overlap() {
  const auto overlap_map = overlap_import_->getTargetMap();
  Matrix fetched(overlap_map, global_max(*matrix_->getComm(), compat::longest_local_row(*matrix_)));
  fetched.doImport(*matrix_, *overlap_import_, Tpetra::INSERT);

  const int first_row_column = compat::local_size(*matrix_->getColMap());
  overlap_starts_.assign(1, 0);
  overlap_columns_.clear();
  overlap_values_.clear();
  for (LocalIndex index = 0; index < compat::local_size(*overlap_map); ++index) {
    Matrix::global_inds_host_view_type columns;
    Matrix::values_host_view_type values;
    fetched.getGlobalRowView(overlap_map->getGlobalElement(index), columns, values);
    for (std::size_t k = 0; k < columns.extent(0); ++k) {
      const LocalIndex column = subdomain_->getLocalElement(columns(k));
      if (column < 0) continue;
      overlap_columns_.push_back(first_row_column + column);
      overlap_values_.push_back(values(k));
    }
    overlap_starts_.push_back(overlap_columns_.size());
  }
}

SubdomainMatrix::Row OverlappedRows::row(int index) const {
  if (index < owned_rows_) {
    const std::size_t start = owned_.graph.row_map(index);
    return {owned_.graph.entries.data() + start, owned_.values.data() + start,
            owned_.graph.row_map(index + 1) - start};
  }
  const std::size_t start = overlap_starts_[index - owned_rows_];
  return {overlap_columns_.data() + start, overlap_values_.data() + start,
          overlap_starts_[index - owned_rows_ + 1] - start};
}

}  // namespace lysis
