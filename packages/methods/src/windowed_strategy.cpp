#include "lysis/core/format.hpp"
#include "lysis/methods/stall_detector.hpp"
#include "lysis/methods/strategy.hpp"

namespace lysis {
namespace {

class WindowedStrategy final : public Strategy {
 public:
  explicit WindowedStrategy(const Workspace& work) : work_(work), window_(work.options.window) {}

  std::optional<Replacement> begin(const State& start,
                                   std::optional<PathPosition> /*path*/) override {
    // A resumed solve has had its elimination already.
    if (work_.journal.record().rescued_by != "none") rounds_ = 1;
    detector_.restart(start);
    return visit(start);
  }

  std::optional<Replacement> after_step(const NewtonStep& step) override {
    ++step_;
    detector_.add(step.state, step.length);
    return visit(step.state);
  }

 private:
  std::optional<Replacement> visit(const State& state) {
    if (rounds_ >= work_.options.elimination.rounds) return std::nullopt;
    collect(state);
    // The first round comes at its step, as in the paper. A further one waits for a stall.
    if (step_ < window_.last || (rounds_ > 0 && !detector_.stalled())) return std::nullopt;

    ++rounds_;
    if ((work_.system.offers() & Offer::rows) == 0) {
      work_.journal.skip("elimination", "the Jacobian's rows");
      return std::nullopt;
    }
    if (detector_.stalled()) ++work_.journal.record().stalls;
    work_.journal.begin_turn(work_.journal.add_attempt("elimination", "stall"));
    work_.journal.note(format("going back to iterate %d to eliminate", window_.restart));
    const BadSubset bad = learn_bad_subset(work_, std::exchange(snapshots_, {}), restart_,
                                           work_.options.elimination.halo.value_or(0));
    const State result = eliminate(work_, restart_, bad);
    const bool moved = !result.x.is(restart_.x);
    work_.journal.end_turn(moved ? "it reached a state for Newton to go on from"
                                 : "it found no step to take");
    step_ = 0;
    detector_.restart(result);
    collect(result);
    return Replacement{result, moved ? "elimination" : work_.journal.record().rescued_by};
  }

  void collect(const State& state) {
    if (step_ >= window_.first && step_ <= window_.last) snapshots_.push_back(state.f.entries());
    if (step_ == window_.restart) restart_ = state;
  }

  Workspace work_;
  WindowOptions window_;
  StallDetector detector_;
  std::vector<RCP<const Vector>> snapshots_;
  State restart_;
  int step_ = 0;
  int rounds_ = 0;
};

}  // namespace

std::unique_ptr<Strategy> make_windowed_strategy(const Workspace& work) {
  return std::make_unique<WindowedStrategy>(work);
}

}  // namespace lysis
