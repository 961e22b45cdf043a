// A plan lists the methods that answer a stall. The next to run is always the first that is ready.
#pragma once

#include "lysis/control/method.hpp"

namespace lysis {

using MethodMaker = std::unique_ptr<RescueMethod>(const Workspace&, const Stall&,
                                                  const State& start);

struct Start {
  /// As the record names it.
  const char* name;
  const State& (*of)(const Stall&);
};
inline constexpr Start from_guess{"guess",
                                  [](const Stall& stall) -> const State& { return stall.origin; }};
inline constexpr Start from_stall{
    "stall", [](const Stall& stall) -> const State& { return stall.window.restart_iterate(); }};

/// An entry is ready to start if it suits the stall, and its start is well below the last one that
/// it had. It is ready to go on while it has taken fewer than its steps for this round.
struct PlanEntry {
  /// Entries with one key are one attempt. Checkpoints hold the key.
  std::string key;
  /// As in `rescue.methods` and in the record.
  std::string name;
  Start start;
  /// A sum of Capabilities.
  unsigned needs = 0;
  std::function<MethodMaker> make{};
  /// Whether what the stall shows calls for it. Null if anything does.
  bool (*suits)(const Workspace&, const Stall&) = nullptr;
  /// Its steps, as a multiple of the round's. With 0 it runs only for as long as it is gaining.
  double share = 1;
};

struct Plan {
  /// Walked again with more steps, for as long as any of them can go on.
  std::vector<PlanEntry> rounds;
  /// Walked when all of those have ended.
  std::vector<PlanEntry> last{};
  /// Put before the rounds, once a method has found a root that looks unphysical.
  std::vector<PlanEntry> after_implausible_root{};

  /// Null if it has no entry with this key.
  const PlanEntry* find(const std::string& key) const;
  Plan only(const std::function<bool(const PlanEntry&)>& is_wanted) const;
};

struct PlanResult {
  /// Unset if no run of Newton's has ended.
  std::optional<NewtonRun> newton{};
  /// Set if its root has been searched for signs that it is the wrong one.
  std::optional<std::vector<std::string>> signs{};
};

/// What the last step of this run shows.
Stall stall_of(const NewtonHistory& history, const State& origin, const Fields& fields);

/// After each method's result, Newton runs to a root or to a new stall. It returns at a root, when
/// no method is left, or when the solve is stopped. The method that `resumed` names, if any, goes
/// first, from its iterate. Collective.
PlanResult run_plan(const Plan& plan, const Workspace& work, const Stall& stall,
                    const Progress& resumed = {});

}  // namespace lysis
