// Newton on the bad subset alone, which follows the residual as a front moves.
#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/methods/dependents.hpp"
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
/// An unknown leaves the subset when its step is below this share of its field's largest.
constexpr double resting_share = 1e-3;
/// Steps that cut the residual by this factor are in Newton's final phase.
constexpr double quick_ratio = 0.3;
/// The fall of the residual for which a sweep is kept.
constexpr double helpful_ratio = 0.7;

/// Decides when a sweep has stopped paying. Work is counted in passes over the whole mesh.
class SweepJudge {
 public:
  SweepJudge(const State& start, bool has_helped_before)
      : mark_(start.norm),
        best_(start),
        credit_(has_helped_before ? credit_after_a_gain : credit_at_first) {}

  void add(const State& state, double work) {
    if (state.norm < best_.norm) best_ = state;
    credit_ -= work;
    if (state.norm > 0.95 * mark_) return;
    mark_ = state.norm;
    credit_ = credit_after_a_gain;
    has_gained_ = true;
  }

  /// A front may cross many cells before the residual is any lower.
  void add_new_ground() {
    if (credit_ > 0 && has_gained_) credit_ = std::max(credit_, credit_at_first);
  }

  bool has_lost_patience() const { return credit_ < 0; }
  const State& best() const { return best_; }

 private:
  static constexpr double credit_at_first = 20;
  static constexpr double credit_after_a_gain = 100;

  double mark_;
  State best_;
  double credit_;
  bool has_gained_ = false;
};

/// At a front the Newton step has a spike, and a line search shortens the whole step to tame it.
/// Cutting only the spike moves the front a cell and lets the rest converge, though the residual
/// rises for a while. Returns the share of the spike that is left.
double chop(Vector& direction, const Vector& state, const BadSubset& bad, int fields) {
  // For each field: its largest value on the subset, the negative of its smallest, and its spike.
  enum Extreme { high, low, spike, extremes };
  std::vector<double> local(static_cast<std::size_t>(extremes) * fields, -HUGE_VAL);
  const auto x = read_on_host(state);
  const auto step = write_on_host(direction);
  const auto of_row = [&](std::vector<double>& all, LocalIndex row) {
    return &all[static_cast<std::size_t>(extremes) * (row % fields)];
  };
  for (const LocalIndex row : bad.rows()) {
    double* const found = of_row(local, row);
    found[high] = std::max(found[high], x(row));
    found[low] = std::max(found[low], -x(row));
    found[spike] = std::max(found[spike], std::abs(step(row)));
  }
  std::vector<double> global(local.size());
  Teuchos::reduceAll(*state.getMap()->getComm(), Teuchos::REDUCE_MAX,
                     static_cast<int>(local.size()), local.data(), global.data());
  const auto bound_of = [&](LocalIndex row) {
    const double bound = largest_change * (of_row(global, row)[high] + of_row(global, row)[low]);
    return bound > 0 ? bound : HUGE_VAL;
  };
  for (const LocalIndex row : bad.rows())
    step(row) = std::clamp(step(row), -bound_of(row), bound_of(row));
  double left = 1;
  for (int field = 0; field < fields; ++field) {
    const double largest = of_row(global, field)[spike];
    if (largest > 0) left = std::min(left, bound_of(field) / largest);
  }
  return left;
}

class LocalElimination final : public RescueMethod {
 public:
  /// With `field`, the subset holds only that field's unknowns.
  LocalElimination(const Workspace& work, const Stall& stall, std::optional<int> field)
      : RescueMethod(work),
        reading_(*stall.reading),
        field_(field),
        halo_(work.options.elimination.halo.value_or(default_halo)),
        starting_norm_(stall.start.norm),
        state_(stall.start),
        judge_(stall.start, work.journal.record().rescued_by == "elimination"),
        direction_(stall.start.x->getMap()),
        visited_(direction_.getLocalLength()) {}

 private:
  std::optional<Turn> step() override {
    if (!bad_) begin();
    const char* const ending = advance();
    if (ending == nullptr) return std::nullopt;
    // A residual that was patched row by row is true only if the Jacobian's graph is complete.
    const State best = system().evaluate(judge_.best().x);
    const bool helped = best.norm <= helpful_ratio * starting_norm_;
    return Turn{helped ? std::optional(best) : std::nullopt,
                format("%s, and it is %s", ending, helped ? "kept" : "undone")};
  }

  void begin() {
    dependents_.emplace(system().recent_jacobian(*state_.x));
    const RescueOptions& options = work().options;
    const BadSubset core(*in_field(copy_of(*reading_.extracted)),
                         {field_ ? Selection::unknown : options.elimination.selection,
                          work().fields, options.threshold, options.elimination.skip_peaks});
    take(dependents_->around(core.rows(), halo_), core.block_size());
    announce(work(), reading_, state_, *bad_,
             (field_ ? format("field %d, ", *field_) : "") +
                 format("threshold %.3g, halo %d", core.threshold(), halo_));
  }

  /// Takes one step, or says why not.
  const char* advance() {
    const BadSubset& bad = *bad_;
    const double share =
        static_cast<double>(bad.size()) / static_cast<double>(state_.x->getGlobalLength());
    if (share > largest_share) return "the bad subset is not small";
    const Matrix& jacobian = system().jacobian_rows(*state_.x, bad.rows());
    if (!subspace_) subspace_.emplace(jacobian, bad, work().journal);
    const LinearResult linear = subspace_->solve(jacobian, *state_.f, direction_, step_tolerance);
    const auto found = search();
    if (!found) return "its line search failed";
    const double before = std::exchange(state_, found->state).norm;
    judge_.add(state_, 1 + share * linear.iterations);
    work().journal.add(Phase::subspace, state_, found->length, linear, bad.size());
    work().journal.offer(judge_.best());

    const bool has_left = bad.norm_of(*state_.f) < covered_share * state_.norm;
    const bool is_full = found->length == 1;
    is_calm_ = is_calm_ && is_full;
    quick_steps_ = is_full && state_.norm < quick_ratio * before ? quick_steps_ + 1 : 0;
    // While the front still moves, or only waits at the subset's edge, Newton would stall again.
    const bool has_settled = has_left ? is_calm_ : quick_steps_ >= 2;
    if (has_settled && state_.norm <= work().options.inner_tolerance * starting_norm_) {
      return "it met its tolerance";
    }
    if (!linear.converged && state_.norm > judge_.best().norm) return "the subspace solve failed";
    if (has_left && !follow_front()) return "the residual has left its field";
    return judge_.has_lost_patience() ? "the residual is not falling" : nullptr;
  }

  std::optional<SearchResult> search() {
    const auto state_at = [&](double length) {
      const auto x = copy_of(*state_.x);
      {
        const auto values = write_on_host(*x);
        const auto step = read_on_host(direction_);
        for (const LocalIndex row : bad_->rows()) values(row) -= length * step(row);
      }
      return system().evaluate_rows(x, state_, affected_);
    };
    if (const double left = chop(direction_, *state_.x, *bad_, work().fields); left < 1) {
      if (const State chopped = state_at(1); std::isfinite(chopped.norm))
        return SearchResult{chopped, left};
    }
    const auto bad_norm = [&](const State& state) { return bad_->norm_of(*state.f); };
    return backtrack(state_at, state_, bad_norm, -std::pow(bad_norm(state_), 2));
  }

  /// Takes in the unknowns where the residual has moved to, with room for the front to run into,
  /// and lets go of those that have come to rest.
  bool follow_front() {
    const auto outside = copy_of(*state_.f);
    {
      const auto values = write_on_host(*outside);
      for (const LocalIndex row : bad_->rows()) values(row) = 0;
    }
    if (field_ && in_field(outside)->norm2() < 0.1 * state_.norm) return false;
    std::vector<LocalIndex> rows =
        BadSubset(*outside, {Selection::unknown, 1, std::nullopt, 0}).rows();
    const PerField largest = largest_by_field(direction_, work().fields);
    const auto step = write_on_host(direction_);
    for (const LocalIndex row : bad_->rows()) {
      if (std::abs(step(row)) > resting_share * largest[row % work().fields]) rows.push_back(row);
      step(row) = 0;
    }
    take(dependents_->around(rows, 2 * halo_), bad_->block_size());
    return true;
  }

  void take(std::vector<LocalIndex> rows, int block_size) {
    const auto is_foreign = [&](LocalIndex row) {
      return field_ && row % work().fields != *field_;
    };
    rows.erase(std::remove_if(rows.begin(), rows.end(), is_foreign), rows.end());
    bad_.emplace(state_.x->getMap(), block_size, rows);
    std::size_t fresh = 0;
    for (const LocalIndex row : bad_->rows()) fresh += std::exchange(visited_[row], 1) == 0 ? 1 : 0;
    if (on_any_rank(*state_.x->getMap()->getComm(), fresh > 0)) judge_.add_new_ground();
    affected_ = dependents_->around(bad_->rows(), 1);
    subspace_.reset();
    is_calm_ = true;
  }

  /// Zeroes the other fields of `vector`.
  const RCP<Vector>& in_field(const RCP<Vector>& vector) const {
    const auto values = write_on_host(*vector);
    for (int row = 0; field_ && row < values.extent_int(0); ++row) {
      if (row % work().fields != *field_) values(row) = 0;
    }
    return vector;
  }

  Reading reading_;
  std::optional<int> field_;
  int halo_;
  double starting_norm_;
  State state_;
  SweepJudge judge_;
  int quick_steps_ = 0;
  /// No step on this subset has been chopped or damped.
  bool is_calm_ = true;
  /// The last step, which is 0 outside the subset.
  Vector direction_;
  std::vector<char> visited_;
  std::optional<Dependents> dependents_;
  std::optional<BadSubset> bad_;
  /// The rows whose residual a step can change.
  std::vector<LocalIndex> affected_;
  std::optional<SubspaceSolver> subspace_;
};

}  // namespace

std::unique_ptr<RescueMethod> make_local_field_elimination(const Workspace& work,
                                                           const Stall& stall) {
  return std::make_unique<LocalElimination>(work, stall, stall.reading->field);
}

std::unique_ptr<RescueMethod> make_local_elimination(const Workspace& work, const Stall& stall) {
  return std::make_unique<LocalElimination>(work, stall, std::nullopt);
}

}  // namespace lysis
