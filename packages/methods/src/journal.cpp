#include "lysis/methods/journal.hpp"

#include <algorithm>
#include <utility>

namespace lysis {

Journal::Journal(Monitor monitor, Progress earlier)
    : monitor_(std::move(monitor)),
      progress_(std::move(earlier)),
      follows_newton_(progress_.record.rescued_by == "none"),
      earlier_seconds_(progress_.record.seconds) {}

void Journal::add(Phase phase, const State& state, double step_length, LinearResult linear,
                  std::optional<GlobalIndex> unknowns) {
  const bool is_best = best_.x.is_null() || state.norm < best_.norm || std::isnan(best_.norm);
  if (is_best) best_ = state;
  record().residual_norm = state.norm;
  record().seconds = seconds();
  record().history.push_back({phase, state.norm, step_length, linear.iterations, linear.converged,
                              unknowns.value_or(state.x.length()), record().seconds,
                              std::exchange(training_seconds_, 0), method_});
  if (phase == Phase::start) newtons_own_ = restarted_ = NewtonPath(state.norm);
  if (phase == Phase::newton) newtons_own_.add(state.norm, step_length);
  if (phase == Phase::restarted || phase == Phase::finishing)
    restarted_.add(state.norm, step_length);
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
