// Gives a case to a solver through the public interface, on any number of ranks.
#pragma once

#include "case.hpp"
#include "lysis/lysis.hpp"

namespace lysis::gauntlet {

Equations equations_of(const Case& problem, const RCP<const Comm>& comm);

struct Attempt {
  SolveRecord record;
  /// The whole result, on every rank.
  Column x;
  int jacobians = 0;
};

Attempt attempt(const Case& problem, const SolverOptions& options = {},
                const Monitor& monitor = {});

/// The case with factors from 1e-12 to 1e12 on each field's equations and unknowns.
Case in_seeded_units(const Case& problem, unsigned seed);

}  // namespace lysis::gauntlet
