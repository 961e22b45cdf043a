#include "lysis/methods/moving_subset.hpp"

#include <numeric>

#include "knob.hpp"
#include "lysis/control/parameters.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/jacobian_rows.hpp"
#include "lysis/core/timer.hpp"
#include "lysis/extract/extraction.hpp"
#include "lysis/methods/stall_analysis.hpp"

namespace lysis {
namespace {

/// The share of the squared score that may lie outside the subset.
KNOB(score_outside_subset, 0.01);
/// What is left of a score after each step.
KNOB(memory, 0.8);
/// A row is also bad if its remainder is this share of the step's terms, and is not negligible.
KNOB(stale_share, 0.1);
KNOB(negligible_score, 1e-4);
/// The steps for which a row stays bad.
KNOB(bad_steps, 3);
/// The halo is widened up to this many times, while the subset stays below that share of the mesh.
KNOB(widest_halo, 3);
KNOB(small_subset, 0.1);
/// Beyond this share of the unknowns the trouble is not local.
KNOB(largest_subset, 0.5);
KNOB(kept_snapshots, 4);
KNOB(default_halo, 3);
KNOB(keeps_subset, 1);
KNOB(resting_step, 1e-3);

}  // namespace

MovingSubset::MovingSubset(const Workspace& work, const Matrix& jacobian)
    : work_(work),
      dependents_(jacobian),
      all_rows_(compat::local_size(*jacobian.getRowMap())),
      weights_(jacobian.getRowMap()),
      score_(jacobian.getRowMap()),
      was_bad_(all_rows_.size()) {
  std::iota(all_rows_.begin(), all_rows_.end(), 0);
}

double MovingSubset::share() const {
  return static_cast<double>(bad_->size()) / static_cast<double>(score_.getGlobalLength());
}

/// One over the root of the diagonal entry, or of the whole row's size where that is zero.
void MovingSubset::weigh(const Matrix& jacobian, const std::vector<LocalIndex>& rows) {
  if (!dependents_.fits(jacobian)) {
    dependents_ = Dependents(jacobian);
    field_of_column_ = Teuchos::null;
  }
  if (field_of_column_.is_null()) field_of_column_ = fields_of_columns(jacobian, work_.fields);
  const auto local = read_on_host(jacobian);
  const auto weights = write_on_host(weights_);
  for (const LocalIndex row : rows) {
    double diagonal = 0;
    double sum = 0;
    for (auto k = local.graph.row_map(row); k < local.graph.row_map(row + 1); ++k) {
      sum += std::abs(local.values(k));
      if (local.graph.entries(k) == dependents_.column_of(row)) diagonal = std::abs(local.values(k));
    }
    weights(row) = sum > 0 ? 1 / std::sqrt(diagonal > 0 ? diagonal : sum) : 0;
  }
}

/// What the linear model missed. The linear solver's own error is no part of it.
RCP<Vector> MovingSubset::remainder_of(const Matrix& jacobian, const TakenStep& step,
                                       const std::vector<LocalIndex>& rows) const {
  auto remainder = step.modelled.is_null() ? product_in_rows(jacobian, *step.move, rows) : copy_of(*step.modelled);
  const auto values = write_on_host(*remainder);
  const auto before = read_on_host(*step.from.f);
  const auto after = read_on_host(*step.to.f);
  for (const LocalIndex row : rows) values(row) += after(row) - before(row);
  return remainder;
}

/// Its norm is 1, or else 0. The controls that learn nothing look at the residual itself.
RCP<const Vector> MovingSubset::trouble_in(const Vector& remainder, const State& state) {
  const bool learns = work_.extraction.learns();
  const auto trouble = entrywise_product(weights_, learns ? remainder : *state.f);
  if (!learns) work_.extraction.apply(*copy_of(*trouble), *trouble);
  trouble->abs(*trouble);
  if (const double size = trouble->norm2(); size > 0) trouble->scale(1 / size);
  return trouble;
}

bool MovingSubset::choose(const Matrix& jacobian, const TakenStep& step) {
  const ScopedTimer timer("choice of the subset");
  weigh(jacobian, all_rows_);
  const auto remainder = remainder_of(jacobian, step, all_rows_);
  if (!latest_.is_null() && !latest_.shares_resource(snapshots_.back()))
    snapshots_.push_back(latest_);
  snapshots_.push_back(latest_ = trouble_in(*remainder, step.to));
  while (static_cast<double>(snapshots_.size()) > kept_snapshots + 1) snapshots_.pop_front();

  // What the extractor knows again in this step's trouble has persisted.
  score_.putScalar(0);
  source_ = source_without_training(work_);
  if (const auto learned = learn(work_, {snapshots_.begin(), snapshots_.end()})) {
    score_.assign(*learned->extracted);
    source_ = learned->source;
  }
  cores_.clear();
  trail_.clear();
  bad_.reset();
  return select(jacobian, step, *remainder);
}

bool MovingSubset::follow(const Matrix& jacobian, const TakenStep& step, bool is_confined, bool keeps_trail) {
  const ScopedTimer timer("choice of the subset");
  const auto remainder = remainder_of(jacobian, step, is_confined ? affected_ : all_rows_);
  latest_ = trouble_in(*remainder, step.to);
  if (keeps_trail) trail_ = moving_rows(step);
  return select(jacobian, step, *remainder);
}

/// The subset's unknowns that have not come to rest. Behind a front they feed it.
std::vector<LocalIndex> MovingSubset::moving_rows(const TakenStep& step) const {
  const auto before = read_on_host(*step.from.x);
  const auto after = read_on_host(*step.to.x);
  PerField largest(work_.fields.count());
  for (const LocalIndex row : bad_->rows()) {
    double& of_field = largest[work_.fields.of(row)];
    of_field = std::max(of_field, std::abs(after(row) - before(row)));
  }
  largest = reduce_each(*score_.getMap()->getComm(), Teuchos::REDUCE_MAX, largest);
  std::vector<LocalIndex> rows;
  for (const LocalIndex row : bad_->rows()) {
    if (std::abs(after(row) - before(row)) > resting_step * largest[work_.fields.of(row)])
      rows.push_back(row);
  }
  return rows;
}

bool MovingSubset::select(const Matrix& jacobian, const TakenStep& step, const Vector& remainder) {
  {
    const auto score = write_on_host(score_);
    const auto trouble = read_on_host(*latest_);
    for (const LocalIndex row : all_rows_)
      score(row) = std::sqrt(trouble(row) * trouble(row) + memory * memory * score(row) * score(row));
  }
  const RescueOptions& options = work_.options;
  const BadSubset highest(score_, {options.elimination.selection, work_.fields, options.threshold,
                                   options.elimination.skip_peaks, score_outside_subset});
  std::vector<LocalIndex>& core = cores_.emplace_back(highest.rows());
  if (work_.extraction.learns()) {
    const std::vector<LocalIndex> stale = stale_rows(jacobian, *step.move, remainder);
    core.insert(core.end(), stale.begin(), stale.end());
  }
  bool is_new = false;
  for (const LocalIndex row : core) is_new = std::exchange(was_bad_[row], 1) == 0 || is_new;
  has_reached_new_rows_ = on_any_rank(*jacobian.getComm(), is_new);
  if (static_cast<double>(cores_.size()) > bad_steps) cores_.pop_front();

  std::vector<LocalIndex> rows;
  for (const auto& each : cores_) rows.insert(rows.end(), each.begin(), each.end());
  return surround(std::move(rows), highest.block_size());
}

/// The rows that the Jacobian no longer describes. A move that a field's unknowns share is taken
/// out of the terms, since a row of differences does not feel it.
std::vector<LocalIndex> MovingSubset::stale_rows(const Matrix& jacobian, const Vector& move,
                                                 const Vector& remainder) const {
  const double least = negligible_score * score_.normInf();
  const auto local = read_on_host(jacobian);
  const auto on_all_columns = on_columns(jacobian, move);
  const auto moves = read_on_host(*on_all_columns);
  const auto own_moves = read_on_host(move);
  const auto field_of = read_on_host(*field_of_column_);
  const auto missed = read_on_host(remainder);
  const auto score = read_on_host(score_);
  std::vector<LocalIndex> stale;
  for (const LocalIndex row : all_rows_) {
    if (missed(row) == 0 || !(score(row) > least)) continue;
    const int field = work_.fields.of(row);
    double terms = 0;
    double shared = 0;
    for (auto k = local.graph.row_map(row); k < local.graph.row_map(row + 1); ++k) {
      const LocalIndex column = local.graph.entries(k);
      const double common = field_of(column) == field ? own_moves(row) : 0;
      terms += std::abs(local.values(k) * (moves(column) - common));
      shared += local.values(k) * common;
    }
    if (std::abs(missed(row)) > stale_share * (terms + std::abs(shared))) stale.push_back(row);
  }
  return stale;
}

/// A subset is kept while the trouble lies well inside it, since a new one needs a new solver.
bool MovingSubset::surround(std::vector<LocalIndex> core, int block_size) {
  const auto unknowns = static_cast<double>(score_.getGlobalLength());
  const Comm& comm = *score_.getMap()->getComm();
  const int halo = work_.options.elimination.halo.value_or(static_cast<int>(default_halo));
  const std::vector<LocalIndex> needed = dependents_.around(std::move(core), halo);
  const auto size = static_cast<double>(global_sum(comm, needed.size()));
  if (size == 0 || size > largest_subset * unknowns) return false;
  auto wide = dependents_.around(needed, static_cast<int>((widest_halo - 1) * halo),
                                       small_subset * unknowns);
  trail_.insert(trail_.end(), wide.begin(), wide.end());
  trail_ = dependents_.around(std::move(trail_), 0);
  if (static_cast<double>(global_sum(comm, trail_.size())) <= largest_subset * unknowns) wide = trail_;
  trail_.clear();
  has_changed_ =
      !bad_ || keeps_subset == 0 ||
      static_cast<double>(bad_->size()) > 2 * static_cast<double>(global_sum(comm, wide.size())) ||
      on_any_rank(comm, !std::includes(bad_->rows().begin(), bad_->rows().end(), needed.begin(),
                                       needed.end()));
  if (!has_changed_) return true;
  bad_.emplace(score_.getMap(), block_size, wide);
  affected_ = dependents_.around(bad_->rows(), 1);
  return true;
}

void MovingSubset::show(const State& state) {
  announce(work_, {Teuchos::rcpFromRef(score_), std::nullopt, std::exchange(source_, "")}, state,
           *bad_);
}

}  // namespace lysis
