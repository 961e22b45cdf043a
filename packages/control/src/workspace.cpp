#include "lysis/control/workspace.hpp"

namespace lysis {

void Tracker::add(Phase phase, const State& state, double step_length, LinearResult linear,
                  std::optional<GlobalIndex> unknowns) {
  if (best_.x.is_null() || state.norm < best_.norm || std::isnan(best_.norm)) {
    best_ = state;
    method_of_best_ = method_;
  }
  if (phase == Phase::newton && state.norm < newtons_best_.norm) newtons_best_ = state;
  if (phase != Phase::start && phase != Phase::subspace) ++steps_;
  log_.add({phase, state.norm, step_length, linear.iterations, linear.converged,
            unknowns.value_or(state.x.length()), 0, 0, method_});
}

void Tracker::offer(const State& state, const std::optional<PathPosition>& path) {
  if (is_stopped()) return;
  if (!log_.offer(state, path, position_)) {
    stop_ = Termination::interrupted;
  } else if (path && path->reached + path->stride >= limits_.path) {
    stop_ = Termination::path_limit;
  } else if (steps_ >= limits_.steps) {
    stop_ = Termination::step_limit;
  } else if (limits_.is_out_of_time && limits_.is_out_of_time()) {
    stop_ = Termination::time_limit;
  }
  if (is_stopped()) last_offer_ = {state.x.entries(), {}, path, {}, position_};
}

void Tracker::restart() {
  steps_ = 0;
  if (stop_ == Termination::step_limit) stop_ = Termination::unfinished;
  set_method("", {});
  best_ = {};
  newtons_best_ = {{}, {}, HUGE_VAL};
}

void Tracker::set_method(const std::string& name, const RescuePosition& position) {
  method_ = name;
  position_ = position;
}

}  // namespace lysis
