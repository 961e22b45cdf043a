#include "recovery.hpp"

#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/overlay.hpp"

namespace lysis {
namespace {

constexpr int extra_fill = 3;
/// Exact factors that have not converged by now belong to a singular matrix.
constexpr int iterations_with_factors = 10;
constexpr int longest_stay = 1024;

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
  return make_direct(matrix, setup);
}

/// What `work` threw on any rank. An InputError goes on, with its own type where it has one.
std::optional<std::string> throw_from(const Comm& comm, const std::function<void()>& work) {
  std::exception_ptr refusal;
  try {
    run_together(comm, [&] {
      try {
        work();
      } catch (const InputError&) {
        refusal = std::current_exception();
        throw;
      }
    });
  } catch (const InputError&) {
    if (refusal) std::rethrow_exception(refusal);
    throw;
  } catch (const Error& error) {
    return gist_of_exception(error.what());
  }
  return std::nullopt;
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
  if (rung_ > 0 && (!stronger_ || --matrices_left_ == 0)) rung_ = 0;
  set_up();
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
    if (turn_to(rung)) return true;
  }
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

bool Recovery::turn_to(std::size_t rung) {
  if (rungs_[rung].state != State::usable) return false;
  const bool is_new = rung > 0 && (rung != highest_ || !stronger_);
  if (is_new) {
    std::unique_ptr<Inverse> built;
    if (!survives(rung, [&] { built = build(rung); })) return false;
    if (!built) {
      rungs_[rung].state = State::too_large;
      setup_.note("a linear solve failed, and a direct solve would not fit in memory");
      return false;
    }
    stronger_ = std::move(built);
    highest_ = rung;
  }
  if (is_new || rung == 0) {
    setup_.note("a linear solve failed, and is repeated with " + rungs_[rung].name);
  }
  if (rung_ == 0) stay_ = std::min(2 * stay_, longest_stay);
  matrices_left_ = stay_;
  rung_ = rung;
  set_up();
  return true;
}

/// Null if it would not fit.
std::unique_ptr<Inverse> Recovery::build(std::size_t rung) {
  LinearSetup setup = setup_;
  setup.options = rungs_[rung].options;
  setup.note = [this](const std::string& event) { events_.push_back(event); };
  if (rung == 0 && has_users()) return make_users(matrix_, setup);
  if (rung > 0 && setup.options.preconditioner == Preconditioner::direct) {
    return make_direct_if_it_fits(matrix_, setup);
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
  const std::optional<std::string> text = throw_from(*matrix_->getComm(), work);
  if (text) {
    last_throw_ = *text;
    rungs_[rung].state = State::threw;
    if (rung == rung_) held().reset();
    events_.push_back("a linear solve broke off: " + last_throw_);
  }
  for (const std::string& event : std::exchange(events_, {})) setup_.note(event);
  return !text;
}

}  // namespace lysis
