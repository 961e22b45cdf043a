// The plug-in's options: those of the one schema, and a few of its own.
#pragma once

#include <map>

#include "lysis/core/schema.hpp"
#include "lysis/rescue/solve.hpp"
#include "support.hpp"

namespace lysis::petsc {

enum class LinearSolverChoice { automatic, ksp, lysis };

struct Settings {
  SolverOptions solver;
  LinearSolverChoice linear_solver = LinearSolverChoice::automatic;
  bool monitor = false;
  std::string report;
};

/// Bound to `settings`.
Schema schema_of(Settings& settings);
/// As in -snes_lysis_linear_fill for linear.fill, and -snes_lysis_method for rescue.method.
std::string flag_of(const std::string& key);

/// The options that the user has given, by their keys in the schema.
using GivenOptions = std::map<std::string, std::string>;
/// The solver's own tolerances and step limit, and over them what was given. Throws InputError.
Settings settings_of(SNES snes, const GivenOptions& given);

/// Whether the program or the command line has chosen the KSP's type, or the PC's.
bool has_chosen_ksp(SNES snes);
/// Whether the program has changed PETSc's Newton steps in a way that only PETSc can follow.
bool has_own_newton(SNES snes);

}  // namespace lysis::petsc
