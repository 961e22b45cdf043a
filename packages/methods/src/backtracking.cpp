// Newton with a line search, for a host that takes full steps and solves with no other right side.
#include "lysis/methods/line_search.hpp"
#include "lysis/methods/method.hpp"

namespace lysis {
namespace {

class Backtracking final : public RescueMethod {
 public:
  Backtracking(const Workspace& work, const Stall& stall)
      : RescueMethod(work), state_(stall.start), approach_(stall.origin, work.fields) {}

 private:
  std::optional<Turn> step() override {
    const DampedStep taken = damped_newton_step(system(), state_, approach_);
    state_ = taken.state;
    report(state_, taken.length, taken.linear);
    if (taken.has_arrived) return Turn{state_, ""};
    return taken.length > 0 ? std::nullopt : std::optional(failure("its line search failed"));
  }

  State state_;
  Approach approach_;
};

}  // namespace

DampedStep damped_newton_step(System& system, const State& from, Approach& approach) {
  constexpr double tolerance = 1e-4;
  const Matrix* const jacobian = system.linearise(from.x);
  const Solved newton = system.solve_for(from.f, tolerance);
  system.keep_jacobian();
  const auto along = [&](double length) {
    return system.evaluate(step_from(from.x, length, newton.solution));
  };
  const double reach = reach_of(newton.solution, from.x, approach.fields());
  const State full = along(1);
  // At a root, rounding error decides whether the residual falls.
  if (std::isfinite(full.norm) && approach.has_arrived(full, newton.solution, jacobian) &&
      newton.linear.converged) {
    return {full, 1, newton.linear, true, reach};
  }
  const auto norm = [&](const State& state) { return state.norm / from.norm; };
  const auto found =
      backtrack([&](double length) { return length == 1 ? full : along(length); }, from, norm, -1);
  return {found ? found->state : from, found ? found->length : 0, newton.linear, false, reach};
}

std::unique_ptr<RescueMethod> make_backtracking(const Workspace& work, const Stall& stall) {
  return std::make_unique<Backtracking>(work, stall);
}

}  // namespace lysis
