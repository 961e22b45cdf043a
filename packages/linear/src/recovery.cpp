#include "recovery.hpp"

#include "costs.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/overlay.hpp"

namespace lysis {
namespace {

constexpr int extra_fill = 3;
/// Exact factors that have not converged by now belong to a singular matrix.
constexpr int iterations_with_factors = 10;
/// The matrices for which a stronger rung is kept after the first failure.
constexpr int stay = 4;
/// Below this, factors in single precision save no time.
constexpr std::size_t rows_for_single_precision = 2000;

std::unique_ptr<Inverse> make_inverse(const RCP<const Matrix>& matrix, const LinearSetup& setup) {
  switch (setup.options.preconditioner) {
    case Preconditioner::multigrid:
      return make_multigrid(matrix, setup);
    case Preconditioner::schwarz:
      return make_schwarz(matrix, setup);
    case Preconditioner::algebraic:
      return make_algebraic(matrix, setup);
    case Preconditioner::direct:
      break;
  }
  return make_kept_factors(matrix, setup);
}

}  // namespace

Recovery::Recovery(RCP<const Matrix> matrix, const LinearSetup& setup)
    : matrix_(std::move(matrix)), setup_(setup) {
  LinearOptions options = setup.options;
  if (options.preconditioner == Preconditioner::direct && !mpi_is_running()) {
    events_.emplace_back("a direct solve needs MPI to be started, so multigrid takes its place");
    options.preconditioner = Preconditioner::multigrid;
  }
  rungs_.push_back({"the first solver", options});
  if (has_users()) rungs_.push_back({"Lysis's own preconditioner", options});
  if (std::exchange(options.precision, Precision::full) == Precision::single) {
    rungs_.push_back({"double precision", options});
  }
  if (options.preconditioner == Preconditioner::direct) return;
  options.fill = fill_for(*matrix_, setup) + extra_fill;
  // Algebraic coarse levels have had their chance.
  if (options.preconditioner == Preconditioner::multigrid && !setup.meshes)
    options.preconditioner = Preconditioner::schwarz;
  rungs_.push_back({format("%d levels of fill", options.fill), options});
  options.preconditioner = Preconditioner::direct;
  options.max_iterations = iterations_with_factors;
  if (mpi_is_running()) rungs_.push_back({"a direct solve", options});
}

void Recovery::refresh() {
  for (Rung& rung : rungs_) {
    if (rung.state == State::threw) rung.state = State::usable;
  }
  if (!std::exchange(has_chosen_, true) && may_choose()) survives(0, [&] { choose(); });
  if (std::exchange(direct_is_cheaper_, false) &&
      turn_to(rungs_.size() - 1,
              "the iterations cost more than a direct solve, which takes their place")) {
    matrices_left_ = 0;
    return;
  }
  if (rung_ > 0 && (!stronger_ || (matrices_left_ > 0 && --matrices_left_ == 0))) rung_ = 0;
  set_up();
}

/// Whoever tunes the ILU means it to be used.
bool Recovery::may_choose() const {
  const LinearOptions& options = setup_.options;
  const LinearOptions usual;
  return options.preconditioner == usual.preconditioner && options.fill == usual.fill &&
         options.subdomain_solver == usual.subdomain_solver && options.recover &&
         setup_.ifpack2.numParams() == 0 && !setup_.meshes && !has_users() && mpi_is_running();
}

void Recovery::choose() {
  const bool is_saddle_point = has_zero_diagonal_block(*matrix_);
  if (!is_saddle_point && !is_moderate(*matrix_)) return;
  LinearSetup setup = setup_for(rungs_.size() - 1);
  const Rung in_double{"double precision", setup.options};
  if (matrix_->getGlobalNumRows() >= rows_for_single_precision) {
    setup.options.precision = setup_.options.precision;
  }
  PlannedDirect planned = plan_direct(matrix_, setup);
  direct_ = {nullptr, planned.cost};
  if (!planned.inverse || (!is_saddle_point && planned.cost > multigrid_cost)) return;
  own_ = std::move(planned.inverse);
  rungs_ = {{"the first solver", setup.options}};
  if (setup.options.precision == Precision::single) rungs_.push_back(in_double);
}

void Recovery::note_success(int iterations) {
  direct_is_cheaper_ = may_choose() && direct_ && iterations * iteration_cost > direct_->cost &&
                       !is_direct(rung_) && is_direct(rungs_.size() - 1);
}

void Recovery::run(const std::function<void()>& work) {
  while (!held() || !survives(rung_, work)) {
    if (!setup_.options.recover) {
      throw Error("the linear solver failed, and may not recover: " + last_throw_);
    }
    if (!go_up() && !go_elsewhere()) throw Error("every linear solver failed: " + last_throw_);
  }
}

bool Recovery::go_up() {
  for (std::size_t rung = std::max(rung_ + 1, highest_); rung < rungs_.size(); ++rung) {
    if (!is_dearer_than_direct(rung) && turn_to(rung)) return true;
  }
  return false;
}

bool Recovery::can_go_up() const {
  return std::any_of(rungs_.begin() + static_cast<std::ptrdiff_t>(rung_) + 1, rungs_.end(),
                     [](const Rung& rung) { return rung.state == State::usable; });
}

/// On a large problem the estimate is itself dear, so it waits for the rung that adds fill.
bool Recovery::is_dearer_than_direct(std::size_t rung) {
  const std::size_t last = rungs_.size() - 1;
  const bool replaces_users = has_users() && rung == 1;
  if (is_direct(rung) || replaces_users || !is_direct(last) || rungs_[last].state != State::usable)
    return false;
  if (!direct_ && (rung + 1 == last || is_moderate(*matrix_))) {
    survives(last, [&] { direct_ = plan_direct(matrix_, setup_for(last)); });
  }
  if (direct_ && direct_->cost < cost_of_failing(*matrix_, setup_for(rung))) return true;
  if (direct_) direct_->inverse.reset();
  if (direct_ && std::isinf(direct_->cost)) rule_out(last);
  return false;
}

/// After a throw, a weaker rung is better than none. RAS needs neither MueLu nor MUMPS.
bool Recovery::go_elsewhere() {
  for (std::size_t rung = rungs_.size(); rung-- > 0;) {
    if (turn_to(rung)) return true;
  }
  LinearOptions options = setup_.options;
  options.preconditioner = Preconditioner::schwarz;
  options.precision = Precision::full;
  if (rungs_.back().options.preconditioner == options.preconditioner) return false;
  rungs_.push_back({"RAS alone", options});
  return turn_to(rungs_.size() - 1);
}

bool Recovery::turn_to(std::size_t rung, const char* why) {
  if (rungs_[rung].state != State::usable) return false;
  const bool is_new = rung > 0 && (rung != highest_ || !stronger_);
  if (is_new) {
    std::unique_ptr<Inverse> built;
    if (!survives(rung, [&] { built = build(rung); })) return false;
    if (!built) {
      rule_out(rung);
      return false;
    }
    stronger_ = std::move(built);
    highest_ = rung;
  }
  if (is_new || rung == 0) {
    setup_.note(
        why != nullptr ? why : "a linear solve failed, and is repeated with " + rungs_[rung].name);
  }
  if (rung_ == 0) ++climbs_;
  const bool is_cheap =
      is_direct(rung) &&
      (is_direct(0) || (direct_ && direct_->cost < setup_.options.max_iterations * iteration_cost));
  matrices_left_ = climbs_ > 1 || is_cheap ? 0 : stay;
  if (matrices_left_ == 0 && rung > 0) own_.reset();
  rung_ = rung;
  set_up();
  return true;
}

void Recovery::rule_out(std::size_t rung) {
  rungs_[rung].state = State::too_large;
  setup_.note("a direct solve would not fit in memory");
}

LinearSetup Recovery::setup_for(std::size_t rung) {
  LinearSetup setup = setup_;
  setup.options = rungs_[rung].options;
  setup.note = [this](const std::string& event) { events_.push_back(event); };
  return setup;
}

/// Null if it would not fit.
std::unique_ptr<Inverse> Recovery::build(std::size_t rung) {
  const LinearSetup setup = setup_for(rung);
  if (rung == 0 && has_users()) return make_users(matrix_, setup);
  if (rung > 0 && is_direct(rung)) {
    if (!direct_ || !direct_->inverse) direct_ = plan_direct(matrix_, setup);
    return std::move(direct_->inverse);
  }
  return make_inverse(matrix_, setup);
}

void Recovery::set_up() {
  survives(rung_, [&] {
    if (rung_ == 0 && !own_) own_ = build(0);
    inverse().refresh();
  });
}

/// An inverse that threw may be half made, so it is dropped.
bool Recovery::survives(std::size_t rung, const std::function<void()>& work) {
  const std::optional<Failure> failure = failure_of(work, *matrix_->getComm());
  if (failure && failure->is_input_error) std::rethrow_exception(failure->thrown);
  if (failure) {
    last_throw_ = gist_of_exception(failure->text);
    rungs_[rung].state = State::threw;
    if (rung == rung_) held().reset();
    events_.push_back("a linear solve broke off: " + last_throw_);
  }
  for (const std::string& event : std::exchange(events_, {})) setup_.note(event);
  return !failure;
}

}  // namespace lysis
