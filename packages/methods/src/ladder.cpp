#include "lysis/core/format.hpp"
#include "lysis/methods/method.hpp"
#include "lysis/methods/stall_detector.hpp"
#include "lysis/methods/strategy.hpp"

namespace lysis {
namespace {

struct Rung {
  const char* name;
  unsigned needs;
  bool (*wanted)(const RescueOptions&);
  std::unique_ptr<RescueMethod> (*make)(const Workspace&);
};

constexpr Rung rungs[] = {
    {"elimination", Offer::entries | Offer::rows,
     [](const RescueOptions& options) { return options.method == Method::automatic; },
     make_local_elimination},
    {"homotopy", Offer::any_right_side,
     [](const RescueOptions& options) { return options.safeguard != Safeguard::none; },
     make_homotopy}};

/// Below this share of the initial residual, a stall is rounding error.
constexpr double rounding_floor = 1e-13;

class Ladder final : public Strategy {
 public:
  Ladder(const Workspace& work, State origin) : work_(work), origin_(std::move(origin)) {
    for (const Rung& rung : rungs) {
      if (rung.wanted(work.options) && (rung.needs & ~work.system.offers()) == 0) {
        queue_.emplace_back(rung.name, rung.make(work));
      }
    }
  }

  std::optional<Replacement> begin(const State& start, std::optional<PathPosition> path) override {
    detector_.restart(start);
    if (!path || work_.options.safeguard == Safeguard::none) return std::nullopt;
    if (queue_.size() > 1) queue_.pop_front();
    return adopt(climb());
  }

  std::optional<Replacement> after_step(const State& state, double step_length) override {
    if (finished_) return std::nullopt;
    detector_.add(state, step_length);
    if (!detector_.stalled() || state.norm < rounding_floor * origin_.norm) return std::nullopt;
    work_.journal.note(format("Newton has stalled at a residual of %.2e", state.norm));
    if (!first_stall_) first_stall_ = std::isfinite(state.norm) ? state : detector_.window().back();

    auto replacement = climb();
    if (!replacement && !work_.journal.stopped()) replacement = give_up(state);
    return adopt(replacement);
  }

 private:
  std::optional<Replacement> adopt(std::optional<Replacement> replacement) {
    if (replacement) detector_.restart(replacement->state);
    return replacement;
  }

  std::optional<Replacement> climb() {
    while (!queue_.empty() && !work_.journal.stopped()) {
      const std::string name = queue_.front().first;
      const Turn turn =
          queue_.front().second->run({origin_, detector_.window(), detector_.restart_iterate()});
      work_.journal.set_path(std::nullopt);
      if (!turn.reason.empty()) work_.journal.note(turn.reason);
      if (!turn.arrival || name == "homotopy") queue_.pop_front();
      if (turn.arrival) return Replacement{*turn.arrival, name};
    }
    return std::nullopt;
  }

  /// Newton goes on from where it was first interrupted, so that the rescue has cost only time.
  std::optional<Replacement> give_up(const State& current) {
    finished_ = true;
    work_.journal.note("no rescue is left to try, and Newton goes on alone");
    const bool well_ahead = current.norm < 0.1 * first_stall_->norm;
    if (well_ahead || first_stall_->x.get() == current.x.get()) return std::nullopt;
    return Replacement{*first_stall_, "none"};
  }

  Workspace work_;
  State origin_;
  StallDetector detector_;
  std::optional<State> first_stall_;
  std::deque<std::pair<std::string, std::unique_ptr<RescueMethod>>> queue_;
  bool finished_ = false;
};

}  // namespace

std::unique_ptr<Strategy> make_automatic_strategy(const Workspace& work, const State& origin) {
  return std::make_unique<Ladder>(work, origin);
}

}  // namespace lysis
