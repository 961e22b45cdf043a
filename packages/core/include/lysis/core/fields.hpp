// The sizes of a vector's fields, and norms that do not depend on the fields' units.
// Every function here is collective.
#pragma once

#include <vector>

#include "lysis/core/tpetra.hpp"

namespace lysis {

/// One number for each field.
using PerField = std::vector<double>;

/// The largest magnitude in each field. A NaN counts as infinite.
PerField largest_by_field(const MultiVector& vector, int fields);
PerField norms_by_field(const Vector& vector, int fields);
PerField larger_of(PerField left, const PerField& right, double share_of_right = 1);
/// A vector that holds each field's number in all of its rows.
RCP<Vector> spread_by_field(const PerField& values, const RCP<const Map>& map);

/// |J| |v|, the size that a row's terms have before they cancel.
RCP<Vector> absolute_product(const Matrix& matrix, const Vector& v);
RCP<Vector> entrywise_product(const Vector& weights, const MultiVector& v);
/// 1 / v, and 0 where v is 0.
RCP<Vector> inverse_or_zero(const Vector& v);
double weighted_norm(const MultiVector& v, const Vector& weights);

/// The size at which each field's terms in the Jacobian would match those of the other fields,
/// which have `sizes`. It gives a scale to a field that is zero, and is 0 if nothing does.
PerField coupled_sizes(const Matrix& jacobian, const PerField& sizes);
/// Raises each size to that share of its coupled size, if there is a Jacobian.
PerField no_less_than_coupled(const PerField& sizes, const Matrix* jacobian, double share = 0.1);

/// Measures each field against its own size. A field of size 0 is left out.
class FieldNorm {
 public:
  FieldNorm(const PerField& sizes, const RCP<const Map>& map)
      : sizes_(spread_by_field(sizes, map)), weights_(inverse_or_zero(*sizes_)) {}

  const RCP<const Vector>& sizes() const { return sizes_; }
  /// The root mean square.
  double operator()(const Vector& v) const;
  double dot(const Vector& left, const Vector& right) const;
  double largest(const Vector& v) const;

 private:
  RCP<const Vector> sizes_;
  RCP<const Vector> weights_;
};

}  // namespace lysis
