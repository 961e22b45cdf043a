// Newton on the bad subset alone, which follows the residual as a front moves.
#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/methods/dependents.hpp"
#include "lysis/methods/line_search.hpp"
#include "lysis/methods/methods.hpp"
#include "lysis/methods/stall_analysis.hpp"
#include "lysis/methods/subspace_solver.hpp"

namespace lysis {
namespace {

/// Beyond this share of the unknowns the trouble is not local. Beyond half of it, halos are narrow.
LYSIS_CONSTANT(largest_region, 0.3);
/// A residual that lies in this share of the unknowns is taken into the region whole.
LYSIS_CONSTANT(tiny_region, 0.01);
/// One step changes no unknown by more than this share of its field's range in the region.
LYSIS_CONSTANT(largest_change, 0.25);
/// The passes over the mesh that a region may take with no gain, before its first one.
LYSIS_CONSTANT(region_patience, 20);
/// While a front crosses the mesh, its residual stays below this multiple of the first.
LYSIS_CONSTANT(front_growth, 30);
/// An unknown whose step is this share of its field's largest has come to rest.
LYSIS_CONSTANT(resting_step, 1e-3);

constexpr int default_halo = 4;

/// At a front the Newton step has a spike, and a line search shortens the whole step to tame it.
/// Cutting only the spike moves the front a cell and lets the rest converge, though the residual
/// rises for a while. Returns the share of the spike that is left.
double chop(Vector& direction, const Vector& state, const BadSubset& bad, const Fields& fields) {
  // For each field: its largest value on the subset, the negative of its smallest, and its spike.
  enum Extreme { high, low, spike, extremes };
  std::vector<double> local(static_cast<std::size_t>(extremes) * fields.count(), -HUGE_VAL);
  const auto x = read_on_host(state);
  const auto step = write_on_host(direction);
  const auto of_field = [&](std::vector<double>& all, int field) {
    return &all[static_cast<std::size_t>(extremes) * field];
  };
  for (const LocalIndex row : bad.rows()) {
    double* const found = of_field(local, fields.of(row));
    found[high] = std::max(found[high], x(row));
    found[low] = std::max(found[low], -x(row));
    found[spike] = std::max(found[spike], std::abs(step(row)));
  }
  std::vector<double> global = reduce_each(*state.getMap()->getComm(), Teuchos::REDUCE_MAX, local);
  const auto bound_of = [&](int field) {
    const double bound =
        largest_change * (of_field(global, field)[high] + of_field(global, field)[low]);
    return bound > 0 ? bound : HUGE_VAL;
  };
  for (const LocalIndex row : bad.rows()) {
    const double bound = bound_of(fields.of(row));
    step(row) = std::clamp(step(row), -bound, bound);
  }
  double left = 1;
  for (int field = 0; field < fields.count(); ++field) {
    const double largest = of_field(global, field)[spike];
    if (largest > 0) left = std::min(left, bound_of(field) / largest);
  }
  return left;
}

std::vector<LocalIndex> united(const std::vector<LocalIndex>& left,
                               const std::vector<LocalIndex>& right) {
  std::vector<LocalIndex> both;
  std::set_union(left.begin(), left.end(), right.begin(), right.end(), std::back_inserter(both));
  return both;
}

RCP<Vector> without(const std::vector<LocalIndex>& rows, const RCP<Vector>& vector) {
  const auto values = write_on_host(*vector);
  for (const LocalIndex row : rows) values(row) = 0;
  return vector;
}

class RegionElimination final : public RescueMethod {
 public:
  RegionElimination(const Workspace& work, const Stall& stall, const State& start)
      : RescueMethod(work),
        analysis_(analyse(work, stall)),
        halo_(work.options.elimination.halo.value_or(default_halo)),
        starting_norm_(start.norm),
        state_(start),
        best_(start),
        has_helped_before_(stall.credit == "elimination"),
        direction_(start.x->getMap()),
        visited_(direction_.getLocalLength()) {}

  /// It is cheap, and knows by itself when to end.
  bool is_gaining() const override { return true; }
  double cost() const override { return shares_solved_; }

 private:
  std::optional<MethodResult> step() override {
    if (analysis_.extracted.is_null()) return failure("nothing was learned");
    if (!bad_) begin();
    const char* const ending = advance();
    if (ending == nullptr) return std::nullopt;
    // A residual that was patched row by row is true only if the Jacobian's graph is complete.
    const State best = system().evaluate(best_.x);
    // Solving rows that were nearly linear is no help, unless they held much of the residual.
    const bool helped = best.norm <= (1 - parameter::fair_gain) * starting_norm_ ||
                        (has_met_a_front_ && progress_.lowest() <= parameter::great_fall);
    return MethodResult{helped ? std::optional(best) : std::nullopt,
                        format("%s, and it is %s", ending, helped ? "kept" : "undone")};
  }

  void begin() {
    dependents_.emplace(system().recent_jacobian(*state_.x));
    const RescueOptions& options = work().options;
    const SelectionRule rule{options.elimination.selection, work().fields, options.threshold,
                             options.elimination.skip_peaks};
    const BadSubset core(*analysis_.extracted, rule);
    std::vector<LocalIndex> rows = core.rows();
    // A residual that is itself local costs little to take in, and its front may be next to move.
    if (const BadSubset raw(*state_.f, rule); share_of(raw) < tiny_region) {
      rows = united(rows, raw.rows());
    }
    background_ = copy_of(*state_.f);
    take(dependents_->around(rows, halo_), core.block_size());
    announce(work(), analysis_, state_, *bad_,

             format("threshold %.3g, halo %d", core.threshold(), halo_));
  }

  /// Takes one step, or says why not.
  const char* advance() {
    const BadSubset& bad = *bad_;
    const double share = share_of(bad);
    if (share > largest_region) return "the bad subset is not small";
    shares_solved_ += share;
    const Matrix& jacobian = system().jacobian_rows(*state_.x, bad.rows());
    if (!subspace_) subspace_.emplace(jacobian, bad, work().log, ilu_has_failed_);
    const LinearResult linear =
        subspace_->solve(jacobian, *state_.f, direction_, parameter::elimination_tolerance);
    ilu_has_failed_ = ilu_has_failed_ || subspace_->is_direct();
    const auto found = search();
    if (!found) return "its line search failed";
    state_ = found->state;
    const double before = std::exchange(norm_, std::hypot(unaffected_norm_, affected_norm()));
    if (left() < progress_.lowest()) best_ = state_;
    progress_.add(left(), 1 + share * linear.iterations);
    work().tracker.add(Phase::subspace, state_, found->length, linear, bad.size());
    work().tracker.offer(best_);

    const bool has_left = bad.norm_of(*state_.f) < (1 - parameter::fair_gain) * norm_;
    const bool is_full = found->length == 1;
    is_calm_ = is_calm_ && is_full;
    has_met_a_front_ = has_met_a_front_ || !is_full;
    quick_steps_ = is_full && norm_ < parameter::newton_contraction * before ? quick_steps_ + 1 : 0;
    // While the front still moves, or only waits at the subset's edge, Newton would stall again.
    const bool has_settled = has_left ? is_calm_ : quick_steps_ >= 2;
    if (has_settled && left() <= work().options.inner_tolerance) {
      return "it met its tolerance";
    }
    if (!linear.converged && left() > progress_.lowest()) return "the subspace solve failed";
    if (has_left) follow_front();
    return has_stalled() ? "the residual is not falling" : nullptr;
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
    if (const double kept = chop(direction_, *state_.x, *bad_, work().fields); kept < 1) {
      if (const State chopped = state_at(1); std::isfinite(chopped.norm))
        return SearchResult{chopped, kept};
    }
    const auto bad_norm = [&](const State& state) { return bad_->norm_of(*state.f); };
    return backtrack(state_at, state_, bad_norm, -std::pow(bad_norm(state_), 2));
  }

  /// Takes in the unknowns where the residual has moved to, with room for the front to run into,
  /// and lets go of those that have come to rest.
  void follow_front() {
    const auto outside = without(bad_->rows(), foreground());
    std::vector<LocalIndex> rows =
        BadSubset(*outside, {Selection::unknown, 1, std::nullopt, 0}).rows();
    const PerField largest = largest_by_field(direction_, work().fields);
    const auto step = write_on_host(direction_);
    for (const LocalIndex row : bad_->rows()) {
      if (std::abs(step(row)) > resting_step * largest[work().fields.of(row)]) rows.push_back(row);
      step(row) = 0;
    }
    // In 3D, a wide halo can be most of the subset.
    int halo = 2 * halo_;
    std::vector<LocalIndex> grown = dependents_->around(rows, halo);
    const Comm& comm = *state_.x->getMap()->getComm();
    const double roomy = largest_region / 2 * static_cast<double>(state_.x.length());
    while (halo > 2 && static_cast<double>(global_sum(comm, grown.size())) > roomy) {
      grown = dependents_->around(rows, halo /= 2);
    }
    take(grown, bad_->block_size());
  }

  void take(const std::vector<LocalIndex>& rows, int block_size) {
    bad_.emplace(state_.x->getMap(), block_size, rows);
    bool is_new = false;
    double taken = 0;
    {
      const auto background = write_on_host(*background_);
      for (const LocalIndex row : bad_->rows()) {
        taken += std::pow(std::exchange(background(row), 0), 2);
        if (std::exchange(visited_[row], 1) == 0) is_new = true;
      }
    }
    affected_ = dependents_->around(bad_->rows(), 1);
    unaffected_norm_ = without(affected_, foreground())->norm2();
    norm_ = std::hypot(unaffected_norm_, affected_norm());
    const Comm& comm = *state_.x->getMap()->getComm();
    taken_on_ = std::hypot(taken_on_, std::sqrt(global_sum(comm, taken)));
    if (on_any_rank(comm, is_new) && left() < front_growth && !has_stalled()) {
      last_new_ground_ = progress_.work();
    }
    subspace_.reset();
    is_calm_ = true;
  }

  /// A front may cross many cells before the residual is any lower.
  bool has_stalled() const {
    const bool has_gained = has_helped_before_ || 1 - progress_.lowest() > parameter::least_gain;
    return progress_.work() - last_new_ground_ > region_patience &&
           progress_.has_stalled(has_gained ? parameter::long_patience : region_patience,
                                 parameter::least_gain);
  }

  double share_of(const BadSubset& subset) const {
    return static_cast<double>(subset.size()) / static_cast<double>(state_.x->getGlobalLength());
  }
  double left() const { return norm_ / taken_on_; }
  RCP<Vector> foreground() const { return step_from(*state_.f, 1, *background_); }

  double affected_norm() const {
    const auto f = read_on_host(*state_.f);
    const auto background = read_on_host(*background_);
    double sum = 0;
    for (const LocalIndex row : affected_) {
      const double left = f(row) - background(row);
      sum += left * left;
    }
    return std::sqrt(global_sum(*state_.x->getMap()->getComm(), sum));
  }

  StallAnalysis analysis_;
  int halo_;
  double starting_norm_;
  State state_;
  /// The starting residual outside every subset so far. It is left to Newton.
  RCP<Vector> background_;
  /// The norms of the rest, at the start and now.
  double taken_on_ = 0;
  double norm_ = 0;
  /// The part of it that no step on this subset can change.
  double unaffected_norm_ = 0;
  bool has_met_a_front_ = false;
  /// Of left(), with work counted in passes over the whole mesh.
  StallTest progress_{1};
  State best_;
  bool has_helped_before_;
  /// The work that had been done when the subset last took in unknowns for the first time.
  double last_new_ground_ = 0;
  double shares_solved_ = 0;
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
  /// An ILU that has failed is not tried on the next subset.
  bool ilu_has_failed_ = false;
};

}  // namespace

std::unique_ptr<RescueMethod> make_region_elimination(const Workspace& work, const Stall& stall,
                                                      const State& start) {
  return std::make_unique<RegionElimination>(work, stall, start);
}

}  // namespace lysis
