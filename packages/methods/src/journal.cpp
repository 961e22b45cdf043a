#include "lysis/methods/journal.hpp"

#include <algorithm>
#include <utility>

namespace lysis {

Journal::Journal(Monitor monitor, Progress earlier)
    : monitor_(std::move(monitor)),
      progress_(std::move(earlier)),
      follows_newton_(progress_.record.rescued_by == "none"),
      earlier_seconds_(progress_.record.seconds) {
  // Of the earlier solve's ending, only what the rescue tried still holds.
  std::vector<Diagnosis::Attempt> attempts = std::exchange(record().diagnosis, {}).attempts;
  if (!attempts.empty() && attempts.front().method == "newton") attempts.erase(attempts.begin());
  record().diagnosis.attempts = std::move(attempts);
  if (const auto pictures = std::exchange(record().pictures, {})) subset_ = pictures->subset;
}

void Journal::add(Phase phase, const State& state, double step_length, LinearResult linear,
                  std::optional<GlobalIndex> unknowns) {
  const bool is_best = best_.x.is_null() || state.norm < best_.norm || std::isnan(best_.norm);
  if (is_best) best_ = state;
  if (phase == Phase::newton && state.norm < newtons_best_.norm) newtons_best_ = state;
  record().residual_norm = state.norm;
  record().seconds = seconds();
  record().history.push_back({phase, state.norm, step_length, linear.iterations, linear.converged,
                              unknowns.value_or(state.x.length()), record().seconds,
                              std::exchange(training_seconds_, 0), method_});
  if (phase == Phase::start) newtons_own_ = restarted_ = NewtonPath(state.norm);
  if (phase == Phase::newton) newtons_own_.add(state.norm, step_length);
  if (phase == Phase::restarted || phase == Phase::finishing)
    restarted_.add(state.norm, step_length);
  if (attempt_) count_in(record().diagnosis.attempts[*attempt_], state.norm);
  if (monitor_.step) monitor_.step(record().history.back());
}

void Journal::note(const std::string& event) {
  record().events.push_back(event);
  if (monitor_.event) monitor_.event(event);
}

void Journal::note_once(const std::string& event) {
  const std::vector<std::string>& events = record().events;
  if (std::find(events.begin(), events.end(), event) == events.end()) note(event);
}

std::size_t Journal::add_attempt(const std::string& method, const std::string& start) {
  record().diagnosis.attempts.push_back({method, start});
  return record().diagnosis.attempts.size() - 1;
}

void Journal::begin_turn(std::size_t attempt) {
  attempt_ = attempt;
  method_ = record().diagnosis.attempts[attempt].method;
}

void Journal::end_turn(const std::string& ending) {
  if (attempt_) record().diagnosis.attempts[*attempt_].ending = ending;
  attempt_.reset();
  method_.clear();
}

void Journal::skip(const std::string& method, const std::string& lacking) {
  const std::string reason = "the host does not offer " + lacking;
  const std::size_t events = record().events.size();
  note_once(method + " is skipped: " + reason);
  if (record().events.size() == events) return;
  record().diagnosis.attempts.push_back({method, "", 0, std::nullopt, "skipped, as " + reason});
}

void count_in(Diagnosis::Attempt& attempt, double residual_norm) {
  ++attempt.steps;
  if (residual_norm < attempt.lowest_residual.value_or(HUGE_VAL)) {
    attempt.lowest_residual = residual_norm;
  }
}

void Journal::replace_iterate(const State& state, bool newtons_own) {
  follows_newton_ = newtons_own;
  restarted_ = NewtonPath(state.norm);
}

void Journal::offer(const State& state) {
  if (!monitor_.proceed || stopped_) return;
  progress_.iterate = state.x.entries();
  stopped_ = !monitor_.proceed(progress_);
}

}  // namespace lysis
