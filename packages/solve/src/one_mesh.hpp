// One run of NOX with the rescue.
#pragma once

#include "lysis/rescue/solve.hpp"

namespace lysis {

enum class MeshRole {
  finest,
  /// It only gives the next mesh its start, so a failure is not examined.
  coarse
};

/// lysis::solve without the coarse start, for options that have been validated. Collective.
SolveRecord solve_on_one_mesh(const Equations& given, Vector& x, const SolverOptions& options,
                              const SolveContext& context, MeshRole role);

/// Throws InputError on every rank unless these fit together.
void check_problem(const Equations& equations, const Vector& x, const SolveContext& context);

}  // namespace lysis
