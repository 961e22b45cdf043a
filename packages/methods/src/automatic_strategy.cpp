#include "lysis/core/format.hpp"
#include "lysis/methods/homotopy.hpp"
#include "lysis/methods/stall_detector.hpp"
#include "lysis/methods/strategy.hpp"

namespace lysis {
namespace {

constexpr int default_halo = 4;
constexpr int most_eliminations = 10;
/// Elimination is repeated only if the residual fell by this factor between two stalls.
constexpr double progress_between_stalls = 0.7;
/// Below this share of the initial residual, a stall is rounding error.
constexpr double rounding_floor = 1e-13;

class AutomaticStrategy final : public Strategy {
 public:
  AutomaticStrategy(const Workspace& work, State origin) : work_(work), origin_(std::move(origin)) {
    if (work.options.method == Method::safeguard) eliminations_left_ = 0;
  }

  std::optional<Replacement> begin(const State& start, std::optional<PathPosition> path) override {
    detector_.restart(start);
    return path ? adopt(safeguard(start, *path)) : std::nullopt;
  }

  std::optional<Replacement> after_step(const State& state, double step_length) override {
    if (finished_) return std::nullopt;
    detector_.add(state, step_length);
    if (!detector_.stalled() || state.norm < rounding_floor * origin_.norm) return std::nullopt;
    work_.journal.note(format("Newton has stalled at a residual of %.2e", state.norm));
    if (!first_stall_) first_stall_ = std::isfinite(state.norm) ? state : detector_.window().back();

    auto replacement = try_elimination();
    if (!replacement && !work_.journal.stopped()) replacement = safeguard(origin_, {});
    if (!replacement && !work_.journal.stopped()) replacement = give_up(state);
    return adopt(replacement);
  }

 private:
  std::optional<Replacement> adopt(std::optional<Replacement> replacement) {
    if (replacement) detector_.restart(replacement->state);
    return replacement;
  }

  std::optional<Replacement> try_elimination() {
    const State& start = detector_.restart_iterate();
    if (eliminations_left_ == 0) return std::nullopt;
    if (start.norm > progress_between_stalls * last_stall_norm_) {
      work_.journal.note("the last elimination did not get Newton any further");
      return std::nullopt;
    }
    --eliminations_left_;
    last_stall_norm_ = start.norm;
    std::vector<RCP<const Vector>> snapshots;
    for (const State& state : detector_.window()) snapshots.push_back(state.f);
    const int halo = work_.options.elimination.halo.value_or(default_halo);
    const auto result = sweep(work_, start, learn_bad_subset(work_, snapshots, start, halo), halo);
    if (!result) return std::nullopt;
    return Replacement{*result, "elimination"};
  }

  std::optional<Replacement> safeguard(const State& start, PathPosition position) {
    eliminations_left_ = 0;
    if (work_.options.safeguard == Safeguard::none || std::exchange(safeguard_used_, true)) {
      return std::nullopt;
    }
    work_.journal.note("the safeguard takes over");
    const auto result = follow_homotopy(work_.system, work_.journal, origin_, start, position);
    work_.journal.set_path(std::nullopt);
    if (!result) return std::nullopt;
    return Replacement{*result, "homotopy"};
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
  double last_stall_norm_ = std::numeric_limits<double>::infinity();
  int eliminations_left_ = most_eliminations;
  bool safeguard_used_ = false;
  bool finished_ = false;
};

}  // namespace

std::unique_ptr<Strategy> make_automatic_strategy(const Workspace& work, const State& origin) {
  return std::make_unique<AutomaticStrategy>(work, origin);
}

}  // namespace lysis
