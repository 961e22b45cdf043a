#include "lysis/linear/galerkin.hpp"

#include <unordered_map>

#include "lysis/core/views.hpp"

namespace lysis {
namespace {

/// A map's local indices, and further ones for what it lacks.
class GrowingNumbering {
 public:
  explicit GrowingNumbering(const Map& map) : map_(map) {
    for (LocalIndex k = 0; k < compat::local_size(map); ++k)
      all_.push_back(map.getGlobalElement(k));
  }

  LocalIndex operator()(GlobalIndex global) {
    if (const LocalIndex local = map_.getLocalElement(global); local >= 0) return local;
    const auto [place, is_new] = further_.try_emplace(global, static_cast<LocalIndex>(all_.size()));
    if (is_new) all_.push_back(global);
    return place->second;
  }
  const std::vector<GlobalIndex>& all() const { return all_; }

 private:
  const Map& map_;
  std::vector<GlobalIndex> all_;
  std::unordered_map<GlobalIndex, LocalIndex> further_;
};

}  // namespace

/// A sparse row that is being summed.
class GalerkinProduct::Sum {
 public:
  explicit Sum(std::size_t columns) : values_(columns), is_used_(columns), used_(columns + 1) {}

  void add(LocalIndex column, double term) {
    used_[count_] = column;
    count_ += 1 - std::exchange(is_used_[column], 1);
    values_[column] += term;
  }
  /// Hands over each entry, and leaves the row empty.
  template <typename Take>
  void drain(const Take& take) {
    for (std::size_t k = 0; k < count_; ++k) {
      is_used_[used_[k]] = 0;
      take(used_[k], std::exchange(values_[used_[k]], 0));
    }
    count_ = 0;
  }

 private:
  std::vector<double> values_;
  std::vector<std::uint16_t> is_used_;
  std::vector<LocalIndex> used_;
  std::size_t count_ = 0;
};

GalerkinProduct::GalerkinProduct(RCP<const Matrix> restriction, RCP<const Matrix> fine,
                                 const RCP<const Matrix>& prolongation)
    : fine_(std::move(fine)),
      restriction_(std::move(restriction)),
      remote_(fine_, find_fine_rows()) {
  GrowingNumbering fine_columns(*fine_->getColMap());
  for (const GlobalIndex column : remote_.columns())
    remote_columns_.push_back(fine_columns(column));
  find_graph(gather_prolongation(prolongation, fine_columns.all()));
}

/// Returns those that other ranks own.
std::vector<GlobalIndex> GalerkinProduct::find_fine_rows() {
  GrowingNumbering rows(*fine_->getRowMap());
  const Map& columns = *restriction_->getColMap();
  for (LocalIndex column = 0; column < compat::local_size(columns); ++column) {
    fine_row_.push_back(rows(columns.getGlobalElement(column)));
  }
  return {rows.all().begin() + compat::local_size(*fine_->getRowMap()), rows.all().end()};
}

/// Returns the global indices of its columns.
std::vector<GlobalIndex> GalerkinProduct::gather_prolongation(
    const RCP<const Matrix>& prolongation, const std::vector<GlobalIndex>& rows) {
  const Map& owned = *prolongation->getRowMap();
  std::vector<GlobalIndex> elsewhere;
  std::copy_if(rows.begin(), rows.end(), std::back_inserter(elsewhere),
               [&](GlobalIndex row) { return !owned.isNodeGlobalElement(row); });
  const RemoteRows remote(prolongation, elsewhere);
  GrowingNumbering columns(*prolongation->getColMap());
  const auto local = read_on_host(*prolongation);
  std::size_t next_remote = 0;
  for (const GlobalIndex global : rows) {
    if (const LocalIndex row = owned.getLocalElement(global); row >= 0) {
      for (auto k = local.graph.row_map(row); k < local.graph.row_map(row + 1); ++k) {
        prolongation_.columns.push_back(local.graph.entries(k));
        prolongation_.values.push_back(local.values(k));
      }
    } else {
      for (auto k = remote.starts()[next_remote]; k < remote.starts()[next_remote + 1]; ++k) {
        prolongation_.columns.push_back(columns(remote.columns()[k]));
        prolongation_.values.push_back(remote.values()[k]);
      }
      ++next_remote;
    }
    prolongation_.starts.push_back(prolongation_.columns.size());
  }
  return columns.all();
}

template <typename Add, typename EndRow>
void GalerkinProduct::multiply(const Add& add, const EndRow& end_row) const {
  const auto r = read_on_host(*restriction_);
  const auto a = read_on_host(*fine_);
  const Rows& p = prolongation_;
  Sum restricted(p.starts.size() - 1);
  const auto add_row = [&](double weight, const auto* starts, const LocalIndex* columns,
                           const double* values) {
    for (auto k = starts[0]; k < starts[1]; ++k) restricted.add(columns[k], weight * values[k]);
  };
  for (LocalIndex row = 0; row < r.numRows(); ++row) {
    for (auto k = r.graph.row_map(row); k < r.graph.row_map(row + 1); ++k) {
      const LocalIndex fine = fine_row_[r.graph.entries(k)];
      if (fine < a.numRows()) {
        add_row(r.values(k), &a.graph.row_map(fine), a.graph.entries.data(), a.values.data());
      } else {
        add_row(r.values(k), &remote_.starts()[fine - a.numRows()], remote_columns_.data(),
                remote_.values().data());
      }
    }
    restricted.drain([&](LocalIndex fine, double value) {
      for (auto k = p.starts[fine]; k < p.starts[fine + 1]; ++k) {
        add(p.columns[k], value * p.values[k]);
      }
    });
    end_row(row);
  }
}

void GalerkinProduct::find_graph(const std::vector<GlobalIndex>& columns) {
  RowBuilder rows;
  Sum sum(columns.size());
  multiply([&](LocalIndex column, double term) { sum.add(column, term); },
           [&](LocalIndex /*row*/) {
             sum.drain([&](LocalIndex column, double value) { rows.add(columns[column], value); });
             rows.end_row();
           });
  coarse_ = rows.build(restriction_->getRowMap(), restriction_->getRowMap());
  // A column that the product lacks is never reached.
  std::vector<LocalIndex> in_product;
  in_product.reserve(columns.size());
  for (const GlobalIndex column : columns) {
    in_product.push_back(coarse_->getColMap()->getLocalElement(column));
  }
  for (LocalIndex& column : prolongation_.columns) column = in_product[column];
}

void GalerkinProduct::refresh() {
  remote_.refresh();
  const auto product = write_on_host(*coarse_);
  std::vector<double> sums(compat::local_size(*coarse_->getColMap()));
  multiply([sum = sums.data()](LocalIndex column, double term) { sum[column] += term; },
           [&](LocalIndex row) {
             for (auto k = product.graph.row_map(row); k < product.graph.row_map(row + 1); ++k) {
               product.values(k) = std::exchange(sums[product.graph.entries(k)], 0);
             }
           });
}

}  // namespace lysis
