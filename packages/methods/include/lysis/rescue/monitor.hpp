// Watching, stopping and resuming a solve. Every callback is optional, and runs on every rank.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "lysis/core/record.hpp"
#include "lysis/core/tpetra.hpp"

namespace lysis {

/// How far the safeguard has come along its path from the origin, and its next stride.
struct PathPosition {
  double reached = 0;
  double stride = 0;
};

/// Enough to take up a solve again, on any number of ranks.
struct Progress {
  RCP<const Vector> iterate;
  /// The initial guess, which the safeguard starts from.
  RCP<const Vector> origin;
  /// Set while the safeguard is at work.
  std::optional<PathPosition> path;
  SolveRecord record;
};

struct Monitor {
  std::function<void(const Step&)> step;
  /// A sentence on each decision of the rescue.
  std::function<void(const std::string&)> event;
  /// When a bad subset is chosen. `bad` is 1 on it and 0 elsewhere.
  std::function<void(const Vector& raw, const Vector& extracted, const Vector& bad)> selection;
  /// After each step. Returning false, on every rank together, ends the rescue's own loops and
  /// lysis::solve. A host's NOX solver stops only by its own status tests.
  std::function<bool(const Progress&)> proceed;
};

}  // namespace lysis
