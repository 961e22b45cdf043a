// The ladder inside a host. The host allows few steps and tests the size of each, so the Newton
// steps that follow a method are taken here, and NOX sees none of the states on the way.
#include "lysis/core/error.hpp"
#include "lysis/methods/method.hpp"
#include "lysis/methods/strategy.hpp"

namespace lysis {
namespace {

/// A state is far ahead of the host's own if its residual is this share of the host's lowest.
constexpr double far_ahead = 1e-3;
constexpr int most_finishing_steps = 500;
/// A solve has shown trouble once this many steps have each kept over this share of the residual.
constexpr int slow_steps_in_trouble = 4;
constexpr double slow_step_ratio = 0.1;

class Finisher final : public Strategy {
 public:
  Finisher(const Workspace& work, const LadderSetup& setup)
      : work_(work), setup_(setup), journal_(work.journal), ladder_(make_ladder(work, setup)) {}

  std::optional<Replacement> begin(const State& start, std::optional<PathPosition> path) override {
    hosts_lowest_ = start.norm;
    return finish(start, ladder_->begin(start, path));
  }

  std::optional<Replacement> after_step(const NewtonStep& step) override {
    if (has_ended_) return std::nullopt;
    hosts_lowest_ = std::fmin(hosts_lowest_, step.state.norm);
    return finish(step.state, ladder_->after_step(step));
  }

  std::optional<Replacement> last_chance(const State& state, bool is_stuck) override {
    const bool is_slow =
        journal_.newtons_own().steps_that_kept(slow_step_ratio) >= slow_steps_in_trouble;
    if (has_ended_ || !(is_stuck || is_slow) || !std::isfinite(state.norm)) return std::nullopt;
    ++journal_.record().stalls;
    journal_.note("the host is ending a solve that is slow, and Lysis takes it further");
    return finish(state, Replacement{state, "more_steps"});
  }

 private:
  /// `hosts` is where NOX stands, and stays if nothing is returned.
  std::optional<Replacement> finish(const State& hosts, std::optional<Replacement> next) {
    if (!next && !ladder_->has_given_up()) return std::nullopt;
    has_ended_ = true;
    try {
      while (next && !next->newtons_own && next->came_from.is_null()) next = go_on_from(*next);
    } catch (const Error&) {
      leave_to_host(hosts);
      throw;
    }
    if (next && !next->newtons_own) return next;
    // The host's own tolerance may be loose enough for a state that could not be finished.
    if (journal_.best().norm < far_ahead * hosts_lowest_) {
      return Replacement{journal_.best(), credit_for_best()};
    }
    leave_to_host(hosts);
    return std::nullopt;
  }

  void leave_to_host(const State& hosts) {
    journal_.replace_iterate(hosts, true);
    journal_.record().rescued_by = "none";
  }

  /// A step that cannot be computed is one more stall.
  DampedStep step_from_here(const State& state, Approach& approach) {
    try {
      return damped_newton_step(work_.system, state, approach);
    } catch (const Error&) {
      return {state, 0, {}, false, HUGE_VAL};
    }
  }

  /// Takes Newton steps until they reach the solution, or the ladder answers a new stall.
  std::optional<Replacement> go_on_from(const Replacement& start) {
    journal_.replace_iterate(start.state, false);
    journal_.record().rescued_by = start.mechanism;
    Approach approach(setup_.origin, work_.fields);
    for (State state = start.state; steps_ < most_finishing_steps && !journal_.stopped();
         ++steps_) {
      const DampedStep step = step_from_here(state, approach);
      journal_.set_method(start.mechanism);
      journal_.add(Phase::finishing, step.state, step.length, step.linear);
      journal_.set_method("");
      journal_.offer(step.state);
      if (step.has_arrived && is_solution(step.state)) {
        return Replacement{step.state, start.mechanism, false, state.x};
      }
      state = step.state;
      if (auto next = ladder_->after_step({state, step.length, step.linear, step.reach}))
        return next;
      if (step.length == 0 || step.has_arrived) break;
    }
    return std::nullopt;
  }

  /// A steep Jacobian gives a small correction far from any root.
  bool is_solution(const State& state) {
    return state.norm <= far_ahead * hosts_lowest_ ||
           ((work_.system.offers() & Offer::rows) != 0 &&
            setup_.convergence.judge(state, journal_.newton_path().last_ratio()).converged);
  }

  std::string credit_for_best() const {
    const std::vector<Step>& history = journal_.record().history;
    return std::find_if(
               history.begin(), history.end(),
               [&](const Step& step) { return step.residual_norm == journal_.best().norm; })
        ->method;
  }

  Workspace work_;
  LadderSetup setup_;
  Journal& journal_;
  std::unique_ptr<Strategy> ladder_;
  double hosts_lowest_ = HUGE_VAL;
  int steps_ = 0;
  bool has_ended_ = false;
};

}  // namespace

std::unique_ptr<Strategy> make_finisher(const Workspace& work, const LadderSetup& setup) {
  return std::make_unique<Finisher>(work, setup);
}

}  // namespace lysis
