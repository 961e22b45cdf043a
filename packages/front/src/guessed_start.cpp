// The part of the observer that starts a solve from a history's guess, and goes back on it.
#include <NOX_Solver_LineSearchBased.H>

#include "lysis/core/format.hpp"
#include "observer.hpp"

namespace lysis {

void RescueObserver::open_history() {
  if (!history_) return;
  if (map_.is_null()) {
    return recorder_.skip("the history", "the entries of its vectors");
  }
  run_->predictor = &predictor_of(*history_);
  // That of a resumed solve may name one already.
  std::string& guess = recorder_.record().guess;
  if (guess.empty()) guess = "given";
  run_->is_guessed = guess != "given";

  run_->predictor->begin(workspace(), run_->origin);
}

std::optional<Predictor::Guess> RescueObserver::propose_guess(const Solver& solver) {
  if (run_->predictor == nullptr || !run_->may_guess) return std::nullopt;
  // The other solvers keep state of their own about the iterate, and could not be taken back.
  if (typeid(solver) != typeid(NOX::Solver::LineSearchBased)) {
    recorder_.skip("the history", "NOX's line-search solver");
    return std::nullopt;
  }
  return run_->predictor->propose(workspace(), null_space_);
}

void RescueObserver::start_from(const Predictor::Guess& guess) {
  recorder_.record().guess = guess.name;
  recorder_.note(format("starting from the %s guess", guess.name.c_str()));
  run_->is_guessed = true;
  start_again(guess.state);
}

bool RescueObserver::has_unexpected_stall() const {
  return run_->is_guessed && !run_->predictor->expects_stall() && run_->history.has_stalled();
}

bool RescueObserver::may_be_another_root() {
  if (!run_->is_guessed) return false;
  const bool is_confirmed = run_->predictor->confirms(run_->system, run_->iterate);
  return_to_iterate();
  return !is_confirmed;
}

void RescueObserver::give_up_guess(const std::string& why) {
  SolveRecord& record = recorder_.record();
  record.abandoned_guess = std::exchange(record.guess, "given");
  record.fold.reset();
  recorder_.note(format("the %s guess %s, so the solve starts again from the given one",
                        record.abandoned_guess.c_str(), why.c_str()));
  Run& run = *run_;
  run.predictor->give_up();
  run.is_guessed = run.has_rescued = run.has_been_slow = false;
  run.doubts.reset();
  run.convergence.emplace(run.system, run.origin, newton_, unknowns_);
  tracker_->restart();
  start_again(run.origin);
}

void RescueObserver::start_again(const State& state) {
  adopt(NewtonHistory(state), "none");
  run_->system.put(state.x);
  tracker_->add(Phase::start, state, 0, {true, 0});
}

void RescueObserver::close_history() {
  Predictor* const predictor = run_->predictor;
  if (predictor == nullptr) return;
  const SolveRecord& record = recorder_.record();
  if (record.converged) {
    const auto steps = static_cast<int>(record.history.size()) - record.totals(Phase::start).steps;
    predictor->learn(workspace(), {run_->iterate, run_->system.last_jacobian(), steps,
                                   run_->has_rescued || run_->has_been_slow});
  } else {
    predictor->end();
  }
}

}  // namespace lysis
