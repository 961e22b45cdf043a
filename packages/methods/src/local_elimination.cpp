// Newton on the bad subset alone, which grows after the residual as a front moves.
#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/methods/line_search.hpp"
#include "lysis/methods/method.hpp"
#include "lysis/methods/subspace_solver.hpp"

namespace lysis {
namespace {

constexpr int default_halo = 4;
constexpr double step_tolerance = 1e-2;
/// Beyond this share of the unknowns the trouble is not local, and a local step is not cheap.
constexpr double largest_share = 0.3;
/// The subset grows when less than this share of the residual's norm is left on it.
constexpr double covered_share = 0.7;
/// One step changes no unknown by more than this share of its field's range on the subset.
constexpr double largest_change = 0.25;
/// The fall of the residual for which a sweep is kept.
constexpr double helpful_ratio = 0.7;

/// Decides when a sweep has stopped paying. Work is counted in passes over the whole mesh.
class SweepJudge {
 public:
  explicit SweepJudge(const State& start) : mark_(start.norm), best_(start) {}

  void add(const State& state, double work) {
    if (state.norm < best_.norm) best_ = state;
    credit_ -= work;
    if (state.norm > 0.95 * mark_) return;
    mark_ = state.norm;
    credit_ = credit_after_a_gain;
  }

  bool has_lost_patience() const { return credit_ < 0; }
  const State& best() const { return best_; }

 private:
  static constexpr double credit_at_first = 20;
  static constexpr double credit_after_a_gain = 100;

  double mark_;
  State best_;
  double credit_ = credit_at_first;
};

/// At a front the Newton step has a spike, and a line search shortens the whole step to tame it.
/// Cutting only the spike moves the front a cell and lets the rest converge, though the residual
/// rises for a while. Returns nothing if there is no spike.
std::optional<SearchResult> chopped_step(const Workspace& work, const State& state,
                                         const Vector& direction, const BadSubset& bad) {
  // Each field's largest value on the subset, and the negative of its smallest.
  std::vector<double> local(2 * static_cast<std::size_t>(work.fields), -HUGE_VAL);
  const auto x = read_on_host(*state.x);
  for (const LocalIndex row : bad.rows()) {
    double* const extremes = &local[2 * static_cast<std::size_t>(row % work.fields)];
    extremes[0] = std::max(extremes[0], x(row));
    extremes[1] = std::max(extremes[1], -x(row));
  }
  std::vector<double> global(local.size());
  Teuchos::reduceAll(*state.x->getMap()->getComm(), Teuchos::REDUCE_MAX, 2 * work.fields,
                     local.data(), global.data());

  const auto chopped = copy_of(direction);
  {
    const auto step = write_on_host(*chopped);
    for (const LocalIndex row : bad.rows()) {
      const double* const extremes = &global[2 * static_cast<std::size_t>(row % work.fields)];
      const double bound = largest_change * (extremes[0] + extremes[1]);
      if (bound > 0) step(row) = std::clamp(step(row), -bound, bound);
    }
  }
  const double length = chopped->normInf() / direction.normInf();
  if (!(length < 1)) return std::nullopt;
  const State result = work.system.evaluate(step_from(*state.x, 1, *chopped));
  if (!std::isfinite(result.norm)) return std::nullopt;
  return SearchResult{result, length};
}

/// Adds the nodes where the residual has moved to, with a halo for the front to run into.
void follow_front(BadSubset& bad, const State& state, const Matrix& jacobian, int halo) {
  const auto outside = copy_of(*state.f);
  bad.copy_bad_part(Vector(outside->getMap()), *outside);
  BadSubset front(*outside, {Selection::node, bad.block_size(), std::nullopt, 0});
  front.grow(jacobian, halo);
  bad.add(front);
}

class LocalElimination final : public RescueMethod {
 public:
  LocalElimination(const Workspace& work, const Stall& stall)
      : RescueMethod(work),
        window_(stall.window),
        halo_(work.options.elimination.halo.value_or(default_halo)),
        starting_norm_(stall.start.norm),
        state_(stall.start),
        judge_(stall.start),
        direction_(stall.start.x->getMap()) {}

 private:
  std::optional<Turn> step() override {
    if (!bad_) {
      std::vector<RCP<const Vector>> snapshots;
      for (const State& state : std::exchange(window_, {})) snapshots.push_back(state.f);
      bad_ = learn_bad_subset(work(), snapshots, state_, halo_);
    }
    const char* const ending = advance(*bad_);
    if (ending == nullptr) return std::nullopt;
    const bool helped = judge_.best().norm <= helpful_ratio * starting_norm_;
    return Turn{helped ? std::optional(judge_.best()) : std::nullopt,
                format("%s, and it is %s", ending, helped ? "kept" : "undone")};
  }

  /// Takes one step, or says why not.
  const char* advance(BadSubset& bad) {
    const double share =
        static_cast<double>(bad.size()) / static_cast<double>(state_.x->getGlobalLength());
    if (share > largest_share) return "the bad subset is not small";
    const auto bad_norm = [&](const State& state) { return bad.norm_of(*state.f); };
    const Matrix& jacobian = jacobian_at(state_);
    if (!subspace_) subspace_.emplace(jacobian, bad);
    const LinearResult linear = subspace_->solve(jacobian, *state_.f, direction_, step_tolerance);
    auto found = chopped_step(work(), state_, direction_, bad);
    if (!found) {
      found = backtrack(system(), state_, direction_, bad_norm, -std::pow(bad_norm(state_), 2));
    }
    if (!found) return "its line search failed";
    state_ = found->state;
    judge_.add(state_, 1 + share * linear.iterations);
    work().journal.add(Phase::subspace, state_, found->length, linear, bad.size());
    work().journal.offer(judge_.best());
    if (state_.norm <= work().options.inner_tolerance * starting_norm_)
      return "it met its tolerance";
    if (!linear.converged && state_.norm > judge_.best().norm) return "the subspace solve failed";
    if (bad_norm(state_) < covered_share * state_.norm) {
      follow_front(bad, state_, jacobian, halo_);
      subspace_.reset();
    }
    return judge_.has_lost_patience() ? "the residual is not falling" : nullptr;
  }

  std::deque<State> window_;
  int halo_;
  double starting_norm_;
  State state_;
  SweepJudge judge_;
  Vector direction_;
  std::optional<BadSubset> bad_;
  std::optional<SubspaceSolver> subspace_;
};

}  // namespace

std::unique_ptr<RescueMethod> make_local_elimination(const Workspace& work, const Stall& stall) {
  return std::make_unique<LocalElimination>(work, stall);
}

}  // namespace lysis
