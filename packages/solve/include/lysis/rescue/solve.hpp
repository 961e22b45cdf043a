// A whole solve from callbacks: NOX, the linear solver of Lysis, and the rescue.
#pragma once

#include <Teuchos_ParameterList.hpp>
#include <memory>

#include "lysis/core/equations.hpp"
#include "lysis/core/layout.hpp"
#include "lysis/core/mesh_hierarchy.hpp"
#include "lysis/core/options.hpp"
#include "lysis/rescue/monitor.hpp"

namespace lysis {

struct SolverOptions {
  RescueOptions rescue;
  NewtonOptions newton;
  LinearOptions linear;
  /// Laid over the parameters that Lysis gives to these packages.
  Teuchos::ParameterList nox;
  Teuchos::ParameterList belos;
  Teuchos::ParameterList ifpack2;
};

struct SolveContext {
  Layout layout;
  /// Without meshes, the multigrid preconditioner is one-level RAS.
  std::shared_ptr<MeshHierarchy> meshes;
  Monitor monitor;
  /// Go on from here, and not from `x`.
  std::optional<Progress> resume;
  LinearCallbacks linear{};
};

/// `x` holds the initial guess. It ends as the solution or, failing that, the best state seen.
/// Collective. Throws InputError for options and layouts that cannot be used.
SolveRecord solve(const Equations& equations, Vector& x, const SolverOptions& options = {},
                  const SolveContext& context = {});

/// Throws what solve() would for options that are out of range or contradict each other.
void validate(const SolverOptions& options);

}  // namespace lysis
