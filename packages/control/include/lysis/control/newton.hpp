// Newton's steps within a rescue. NOX takes them, on a trial group of its own over the System.
#pragma once

#include <Teuchos_ParameterList.hpp>

#include "lysis/control/method.hpp"

namespace lysis {

/// NOX's cubic backtracking, as a "Line Search" list.
Teuchos::ParameterList cubic_line_search();
Teuchos::ParameterList no_line_search();

struct LinearGoal {
  double tolerance;
  std::optional<int> max_iterations{};
};

/// How accurately the next step of `history` solves its linear system. `residual_goal` is the
/// tolerance of the residual test. With `is_near_root`, a method has led to the history's start.
LinearGoal forcing_term(const ForcingOptions& options, const NewtonHistory& history,
                        double residual_goal, bool is_near_root);

/// One step from `from`, with the search that this "Line Search" list asks for. If none can be
/// computed, or none lowers the residual, its length is 0. Collective.
NewtonStep newton_step(System& system, const State& from, const Teuchos::ParameterList& line_search,
                       const LinearGoal& goal);

/// What a resumed solve needs of these steps, beside the record.
RescuePosition position_of(const NewtonHistory& history);

/// Takes the steps of `run`, and keeps it up to date. It gains for as long as it has not stalled.
std::unique_ptr<RescueMethod> make_newton(const Workspace& work, std::shared_ptr<NewtonRun> run);
/// The same, on a new run from where a method has led.
std::unique_ptr<RescueMethod> make_newton(const Workspace& work, const State& start,
                                          const std::string& credit);

}  // namespace lysis
