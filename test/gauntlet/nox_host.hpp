// A stock NOX application, for scoring the cases through attach.
#pragma once

#include "lysis/lysis.hpp"

namespace lysis::gauntlet {

/// Takes what lysis::solve takes. Of the options it uses those of the rescue and the linear solver.
/// Its residual test asks for no less than `attainable_norm`, or else for `tolerance`.
SolveRecord solve_in_nox_host(const Equations& equations, Vector& x, const SolverOptions& options,
                              const SolveContext& context, double attainable_norm = 0,
                              std::optional<double> tolerance = {});

}  // namespace lysis::gauntlet
