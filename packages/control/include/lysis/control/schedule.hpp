// Answers a stall: an ordered list of methods, in rounds, with a growing budget.
#pragma once

#include <Teuchos_ParameterList.hpp>

#include "lysis/control/method.hpp"

namespace lysis {

using MethodMaker = std::unique_ptr<RescueMethod>(const Workspace&, const Stall&,
                                                  const State& start);

struct ScheduleRow {
  enum Start {
    guess,
    stall,
    newton,  ///< Newton goes on along its own path
    arrival  ///< Newton goes on from where a method has led
  };
  enum Effect {
    rescues,
    leads,          ///< its first turn does not wait for Newton's own path
    settles,        ///< it leads to stable states, and so goes first when a root is in doubt
    works_locally,  ///< it solves for few unknowns at a time
    finishes,       ///< it only completes the work of what came before it
    moves_guess,    ///< later methods start from its result
    last_resort     ///< it waits until the rows above it, and Newton, have ended
  };

  /// Each row has its own key. The name is that in `rescue.methods` and in the record.
  std::string key;
  std::string name;
  Start start;
  /// A sum of Capabilities.
  unsigned needs = 0;
  /// Null for Newton's rows.
  MethodMaker* make = nullptr;
  /// Whether what the stall shows calls for it. Null if anything does.
  bool (*suits)(const Workspace&, const Stall&) = nullptr;
  Effect effect = rescues;
};

struct ScheduleSetup {
  std::vector<ScheduleRow> rows;
  /// For Newton's rows.
  NewtonOptions newton;
  Teuchos::ParameterList line_search;
  /// Newton has been interrupted and not given up, so its own path has a share of the steps.
  bool shares_with_newton = false;
  /// Under attach, where Newton's steps in the rescue are not the host's: asks the host's test
  /// about a root, and the iterate before it.
  std::function<bool(const State&, const AnyVector&)> accepts{};
};

struct ScheduleStart {
  Stall stall;
  /// Newton's own path, and what its success is credited to.
  NewtonHistory newton;
  std::string credit;
  bool newton_has_stalled = true;
  /// In a resumed solve, the key of the row that was at work.
  std::string resumed_key{};
};

struct ScheduleResult {
  /// The run of Newton's steps to go on with: one that has converged, or met rounding error, or
  /// failing that Newton's own.
  NewtonHistory newton;
  std::string credit;
  /// Of the run's last iterate, and the iterate before that.
  ConvergenceResult convergence{};
  AnyVector previous{};
  /// Set if the root has been examined.
  std::optional<std::vector<std::string>> doubts{};
};

/// What the last step of this run shows.
Stall stall_of(const NewtonHistory& history, const State& origin, const Fields& fields);

/// Runs until Newton has finished, no method is left, or the solve is stopped. Collective.
ScheduleResult run_schedule(const Workspace& work, const ScheduleSetup& setup, ScheduleStart start);

}  // namespace lysis
