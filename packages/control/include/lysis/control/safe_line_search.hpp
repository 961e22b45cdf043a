// Keeps a NaN, a throw or a failed line search from ruining NOX's iterate.
#pragma once

#include <Teuchos_ParameterList.hpp>
#include <functional>

namespace lysis {

/// A group throws it, on every rank, at a trial point where its residual cannot be had. That leaves
/// NOX's search, which would otherwise interpolate through the NaN.
struct UnusableTrial {};

/// Wraps the search that this "Line Search" list asks for. `is_searching` is kept true while it
/// runs. A full step is taken with no search if its residual norm is below `ceiling()`.
void make_safe(Teuchos::ParameterList& list, bool* is_searching = nullptr,
               const std::function<double()>& ceiling = {});

}  // namespace lysis
