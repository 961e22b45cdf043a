// Everything that a finished run writes.
#pragma once

#include "lysis/io/stored.hpp"

namespace lysis {

/// The last bad subset, and the residuals that it was chosen from.
struct SelectionPictures {
  Grid grid;
  RCP<const Vector> raw;
  RCP<const Vector> extracted;
  RCP<const Vector> bad;
};

struct Results {
  const Deck& deck;
  const Grid& grid;
  const SolveRecord& record;
  const Vector& x;
  const Vector& residual;
  std::optional<SelectionPictures> selection;
  Diagnostics diagnostics;
  std::vector<std::pair<std::string, double>> residual_by_field;
  /// What to try, when the solve failed.
  std::vector<std::string> advice;
};

/// The counts and times of the paper's tables, under its symbols.
std::vector<std::pair<std::string, double>> paper_figures(const SolveRecord& record);

/// Collective. Throws Error, and leaves an earlier run's results alone, if a file cannot be
/// written.
void write_results(const OutputFolder& folder, const Results& results);

}  // namespace lysis
