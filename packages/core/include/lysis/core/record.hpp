// What a solve did: every step, and which mechanism got it to converge.
#pragma once

#include <iosfwd>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace lysis {

enum class Phase {
  start,        ///< the initial guess; no step is taken
  newton,       ///< NOX's steps before any rescue
  elimination,  ///< Algorithm 1: a subspace solve and a global solve
  subspace,     ///< Newton on the bad subset alone, with no global solve
  safeguard,    ///< the steps of the ladder's other methods, rejected ones too
  restarted,    ///< NOX's steps after a rescue
  finishing     ///< under attach, the Newton steps that Lysis takes after a method
};

const char* name_of(Phase phase);

struct Step {
  Phase phase = Phase::start;
  /// The norm of the true residual after the step.
  double residual_norm = 0;
  /// The fraction of the full step that was taken; 0 for a rejected step.
  double step_length = 0;
  int linear_iterations = 0;
  bool linear_converged = true;
  /// Unknowns that the step solved for: the bad subset's, or those of the whole mesh.
  long long unknowns = 0;
  /// Time since the solve began.
  double seconds = 0;
  /// Time spent training an extractor since the step before.
  double training_seconds = 0;
  /// The method that took it, as `rescued_by` would name it. Empty for NOX's steps.
  std::string method{};
};

struct PhaseTotals {
  int steps = 0;
  int linear_iterations = 0;
  double seconds = 0;
};

struct SolveRecord {
  bool converged = false;
  /// One word, then a colon and an explanation: "converged: ...", "stalled: ...".
  std::string reason;
  /// "none", or the method that did the work. A solve that failed was rescued by none.
  std::string rescued_by = "none";
  double residual_norm = 0;
  double initial_residual_norm = 0;
  double seconds = 0;
  std::vector<Step> history;
  /// What the rescue decided and why, in order.
  std::vector<std::string> events;
  /// The largest change that a further Newton step would make, as a share of its field's size.
  /// Unset where it was not estimated.
  std::optional<double> error{};
  /// The share of the way from the guess at which the path of solutions was seen to turn back.
  std::optional<double> fold{};
  /// How often Newton was seen to stall.
  int stalls = 0;

  /// Time between steps counts for the later step, apart from training.
  PhaseTotals totals(Phase phase) const;
  /// Steps with a global linear solve, in every phase.
  int newton_steps() const;
  /// Iterations of those global solves.
  int linear_iterations() const;
  int failed_linear_solves() const;
  double training_seconds() const;
};

/// What one rescue has seen and done over all its solves.
struct RescueTotals {
  struct OfMethod {
    /// Solves that converged, and are credited to it.
    int rescues = 0;
    /// Whether it succeeded or not, with the Newton steps that finished its work.
    double seconds = 0;
  };

  int solves = 0;
  int converged = 0;
  /// Solves in which Newton stalled.
  int stalls = 0;
  std::map<std::string, OfMethod> methods;

  void add(const SolveRecord& record);
};

std::ostream& operator<<(std::ostream& out, const RescueTotals& totals);
std::ostream& operator<<(std::ostream& out, const Step& step);
std::ostream& operator<<(std::ostream& out, const SolveRecord& record);

}  // namespace lysis
