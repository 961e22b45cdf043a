// Unknowns that are far smaller than the rest of their field, such as a trace species.
#pragma once

#include "lysis/core/fields.hpp"

namespace lysis {

/// The largest share of their own size by which `correction` changes such a group. 0 if there is
/// none. `f` is the residual, and `sizes` holds each row's field's size. Collective.
double error_of_small_unknowns(const Matrix& jacobian, const Vector& x, const Vector& f,
                               const Vector& correction, const Vector& sizes, const Fields& fields);

}  // namespace lysis
