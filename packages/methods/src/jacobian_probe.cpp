#include "jacobian_probe.hpp"

#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"

namespace lysis {
namespace {

// As shares of each field's size.
constexpr double distance_from_kinks = 1e-3;
constexpr double long_probe = 1e-5;
constexpr double short_probe = 1e-7;
/// A row is wrong if it is off by this share of its terms, and by far more than the two probes
/// differ from each other.
constexpr double wrong_share = 1e-5;
constexpr double probes_agree = 0.02;

class JacobianProbe {
 public:
  JacobianProbe(System& system, const UnknownInfo& unknowns, const Vector& x, const PerField& sizes)
      : system_(system), map_(x.getMap()), point_(copy_of(x)), direction_(seeded_noise(map_, 1)) {
    {
      const auto point = write_on_host(*point_);
      const auto direction = write_on_host(*direction_);
      for (int row = 0; row < point.extent_int(0); ++row) {
        const FieldInfo& field = unknowns.info(row);
        const double size = std::min(sizes[row % sizes.size()], field.upper - field.lower);
        const double margin = 2 * long_probe * size;
        const double move = distance_from_kinks * size * std::abs(direction(row));
        point(row) = std::clamp(point(row) + move, field.lower + margin, field.upper - margin);
        // No column may be nearly absent from the direction.
        direction(row) = size * (direction(row) + std::copysign(1, direction(row))) / 2;
      }
    }
    jacobian_ = &system.jacobian(*point_);
  }

  std::optional<GlobalIndex> worst_row() const {
    const auto coarse = differenced(*direction_, long_probe);
    const auto fine = differenced(*direction_, short_probe);
    const auto terms = absolute_product(*jacobian_, *direction_);
    const auto errors = assembled(*direction_);
    {
      const auto first = read_on_host(*coarse);
      const auto second = read_on_host(*fine);
      const auto size = read_on_host(*terms);
      const auto error = write_on_host(*errors);
      for (int row = 0; row < error.extent_int(0); ++row) {
        const double gap = std::abs(error(row) - first(row));
        // A residual that is huge beside its terms hides both probes in its rounding.
        const bool is_sure =
            first(row) != 0 && !(std::abs(first(row) - second(row)) >= probes_agree * gap);
        error(row) = is_sure ? gap / std::max(size(row), std::abs(first(row))) : 0;
      }
    }
    const LargestEntry worst = largest_entry(*errors);
    return worst.value <= wrong_share ? std::nullopt : std::optional(worst.index);
  }

  /// Halves the range of columns, and keeps the half that holds more of the row's gap. A column
  /// that the graph lacks comes first, since differences would put its entry into another's place.
  WrongEntry worst_entry_in(GlobalIndex row) {
    const auto whole = std::exchange(direction_, outside_graph_of(row));
    const double outside = entry_at(*differenced(*direction_, long_probe), row);
    const double terms = entry_at(*absolute_product(*jacobian_, *whole), row);
    const bool is_in_graph = std::abs(outside) <= wrong_share / 10 * terms;
    if (is_in_graph) direction_ = whole;
    GlobalIndex first = map_->getMinAllGlobalIndex();
    GlobalIndex last = map_->getMaxAllGlobalIndex();
    const auto gap_over = [&](GlobalIndex from, GlobalIndex to) {
      const auto [given, found] = both_over(row, from, to);
      return given - found;
    };
    for (double gap = gap_over(first, last); first < last;) {
      const GlobalIndex middle = first + (last - first) / 2;
      const double in_first_half = gap_over(first, middle);
      if (std::abs(in_first_half) < std::abs(gap - in_first_half)) {
        first = middle + 1;
        gap -= in_first_half;
      } else {
        last = middle;
        gap = in_first_half;
      }
    }
    const auto [given, found] = both_over(row, first, first);
    const double weight = entry_at(*direction_, first);
    return {row, first, given / weight, found / weight, is_in_graph};
  }

 private:
  RCP<Vector> differenced(const Vector& direction, double step) const {
    const State ahead = system_.evaluate(step_from(*point_, -step, direction));
    const State behind = system_.evaluate(step_from(*point_, step, direction));
    if (!std::isfinite(ahead.norm + behind.norm)) throw Error("the residual is not finite there");
    auto difference = step_from(*ahead.f, 1, *behind.f);
    difference->scale(0.5 / step);
    return difference;
  }

  RCP<Vector> assembled(const Vector& direction) const {
    auto product = Teuchos::rcp(new Vector(map_));
    jacobian_->apply(direction, *product);
    return product;
  }

  /// One row of the product with a part of the direction: by the matrix, and by differences.
  std::pair<double, double> both_over(GlobalIndex row, GlobalIndex from, GlobalIndex to) const {
    const auto part = copy_of(*direction_);
    {
      const auto values = write_on_host(*part);
      for (LocalIndex k = 0; k < values.extent_int(0); ++k) {
        if (map_->getGlobalElement(k) < from || map_->getGlobalElement(k) > to) values(k) = 0;
      }
    }
    const double given = entry_at(*assembled(*part), row);
    return {given, entry_at(*differenced(*part, long_probe), row)};
  }

  /// The direction, without the columns that the graph has in `row`.
  RCP<Vector> outside_graph_of(GlobalIndex row) const {
    Vector columns(jacobian_->getColMap());
    if (map_->isNodeGlobalElement(row)) {
      const auto local = jacobian_->getLocalMatrixHost();
      const auto entries = local.row(map_->getLocalElement(row));
      const auto marks = write_on_host(columns);
      for (LocalIndex k = 0; k < entries.length; ++k) marks(entries.colidx(k)) = 1;
    }
    Vector marks(map_);
    marks.doExport(columns, Import(map_, columns.getMap()), Tpetra::ADD);
    return step_from(*direction_, 1, *entrywise_product(marks, *direction_));
  }

  System& system_;
  RCP<const Map> map_;
  RCP<Vector> point_;
  RCP<Vector> direction_;
  const Matrix* jacobian_ = nullptr;
};

}  // namespace

std::optional<WrongEntry> find_wrong_entry(System& system, const UnknownInfo& unknowns,
                                           const Vector& x, PerField sizes) {
  sizes = larger_of(sizes, unknowns.typical_sizes());
  std::replace(sizes.begin(), sizes.end(), 0.0, 1.0);
  JacobianProbe probe(system, unknowns, x, sizes);
  const auto row = probe.worst_row();
  return row ? std::optional(probe.worst_entry_in(*row)) : std::nullopt;
}

}  // namespace lysis
