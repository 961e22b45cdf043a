// When to rescue, and with what: one strategy for each `method`.
#pragma once

#include "lysis/methods/convergence.hpp"
#include "lysis/methods/elimination.hpp"

namespace lysis {

/// One of NOX's steps.
struct NewtonStep {
  State state;
  double length = 0;
  LinearResult linear;
  /// reach_of() the undamped step.
  double reach = HUGE_VAL;
};

/// An iterate for NOX to go on from, and the mechanism that it comes from.
struct Replacement {
  State state;
  std::string mechanism;
  /// It is the last iterate of the path that Newton would have taken with no rescue.
  bool newtons_own = false;
  /// Set where `state` is the solution: the iterate from which a full Newton step led to it.
  AnyVector came_from{};
};

/// One object serves one solve.
class Strategy {
 public:
  virtual ~Strategy() = default;

  /// Before NOX's first step. `path` is set when a stopped homotopy is to go on from `start`.
  virtual std::optional<Replacement> begin(const State& start,
                                           std::optional<PathPosition> path) = 0;
  virtual std::optional<Replacement> after_step(const NewtonStep& step) = 0;
  /// The host is about to end the solve as failed, at `state`.
  virtual std::optional<Replacement> last_chance(const State& /*state*/, bool /*is_stuck*/) {
    return std::nullopt;
  }
  virtual bool has_given_up() const { return false; }
};

struct LadderSetup {
  /// The initial guess.
  State origin;
  ConvergenceTest& convergence;
  /// Set where NOX will go on for as long as Newton creeps forward, so that Newton can have turns
  /// between the other methods'. It is the window of NewtonPath::is_stuck().
  std::optional<int> stall_steps;
};

/// The paper's Algorithm 2, with its window set by hand.
std::unique_ptr<Strategy> make_windowed_strategy(const Workspace& work);
/// Methods auto and safeguard.
std::unique_ptr<Strategy> make_ladder(const Workspace& work, const LadderSetup& setup);
/// The ladder under attach, where NOX's steps are few: it hands back only a finished solve.
std::unique_ptr<Strategy> make_finisher(const Workspace& work, const LadderSetup& setup);

}  // namespace lysis
