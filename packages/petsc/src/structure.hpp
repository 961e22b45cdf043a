// What a solver's DM and matrices say about its unknowns. Every call is collective.
#pragma once

#include "lysis/rescue/solve.hpp"
#include "support.hpp"

namespace lysis::petsc {

/// The layout, the meshes and the null spaces. `matrix` is the assembled Jacobian.
SolveContext context_of(SNES snes, Mat matrix, const RCP<const Map>& map);

}  // namespace lysis::petsc
