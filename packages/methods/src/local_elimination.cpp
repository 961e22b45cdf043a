// Newton on the bad subset alone, which grows after the residual as a front moves.
#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/methods/line_search.hpp"
#include "lysis/methods/method.hpp"
#include "lysis/methods/subspace_solver.hpp"

namespace lysis {
namespace {

constexpr int default_halo = 4;
constexpr int most_eliminations = 10;
/// Elimination is repeated only if the residual fell by this factor between two stalls.
constexpr double progress_between_stalls = 0.7;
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

Turn sweep(const Workspace& work, const State& start, BadSubset bad, int halo) {
  const auto share = [&] {
    return static_cast<double>(bad.size()) / static_cast<double>(start.x->getGlobalLength());
  };
  const auto bad_norm = [&](const State& state) { return bad.norm_of(*state.f); };
  std::optional<SubspaceSolver> subspace;
  Vector direction(start.x->getMap());
  SweepJudge judge(start);
  State state = start;

  // Takes one step, or says why not.
  const auto advance = [&]() -> const char* {
    if (work.journal.stopped()) return "the solve was stopped";
    if (share() > largest_share) return "the bad subset is no longer small";
    const Matrix& jacobian = work.system.jacobian(*state.x);
    if (!subspace) subspace.emplace(jacobian, bad);
    const LinearResult linear = subspace->solve(jacobian, *state.f, direction, step_tolerance);
    auto found = chopped_step(work, state, direction, bad);
    if (!found) {
      found = backtrack(work.system, state, direction, bad_norm, -std::pow(bad_norm(state), 2));
    }
    if (!found) return "its line search failed";
    state = found->state;
    judge.add(state, 1 + share() * linear.iterations);
    work.journal.add(Phase::subspace, state, found->length, linear, bad.size());
    work.journal.offer(judge.best());
    if (state.norm <= work.options.inner_tolerance * start.norm) return "it met its tolerance";
    if (!linear.converged && state.norm > judge.best().norm) return "the subspace solve failed";
    if (bad_norm(state) < covered_share * state.norm) {
      follow_front(bad, state, jacobian, halo);
      subspace.reset();
    }
    return judge.has_lost_patience() ? "the residual is not falling" : nullptr;
  };
  const char* ending = nullptr;
  while (ending == nullptr) ending = advance();

  const bool helped = judge.best().norm <= helpful_ratio * start.norm;
  return {helped ? std::optional(judge.best()) : std::nullopt,
          format("elimination %s: %s", helped ? "is kept" : "is undone", ending)};
}

class LocalElimination final : public RescueMethod {
 public:
  explicit LocalElimination(const Workspace& work) : work_(work) {}

  Turn run(const Stall& stall) override {
    if (eliminations_left_ == 0) return {};
    if (stall.start.norm > progress_between_stalls * last_stall_norm_) {
      return {std::nullopt, "the last elimination did not get Newton any further"};
    }
    --eliminations_left_;
    last_stall_norm_ = stall.start.norm;
    std::vector<RCP<const Vector>> snapshots;
    for (const State& state : stall.window) snapshots.push_back(state.f);
    const int halo = work_.options.elimination.halo.value_or(default_halo);
    return sweep(work_, stall.start, learn_bad_subset(work_, snapshots, stall.start, halo), halo);
  }

 private:
  Workspace work_;
  double last_stall_norm_ = HUGE_VAL;
  int eliminations_left_ = most_eliminations;
};

}  // namespace

std::unique_ptr<RescueMethod> make_local_elimination(const Workspace& work) {
  return std::make_unique<LocalElimination>(work);
}

}  // namespace lysis
