// Keeps the record of one solve and its best state, and tells the monitor.
#pragma once

#include "lysis/core/timer.hpp"
#include "lysis/methods/system.hpp"
#include "lysis/rescue/monitor.hpp"

namespace lysis {

class Journal {
 public:
  /// `earlier` may hold the record of a solve that this one continues.
  explicit Journal(Monitor monitor = {}, Progress earlier = {});

  /// `unknowns` is the bad subset's size, for steps that have one.
  void add(Phase phase, const State& state, double step_length, LinearResult linear,
           std::optional<GlobalIndex> unknowns = std::nullopt);
  void note(const std::string& event);
  void add_training(double seconds) { training_seconds_ += seconds; }
  void set_path(std::optional<PathPosition> path) { progress_.path = path; }
  const std::optional<PathPosition>& path() const { return progress_.path; }
  /// Offers the monitor a state to resume from, and lets it stop the solve.
  void offer(const State& state);

  bool stopped() const { return stopped_; }
  const State& best() const { return best_; }
  const Monitor& monitor() const { return monitor_; }
  SolveRecord& record() { return progress_.record; }
  const SolveRecord& record() const { return progress_.record; }
  double seconds() const { return earlier_seconds_ + clock_.seconds(); }

 private:
  Monitor monitor_;
  Progress progress_;
  State best_;
  Stopwatch clock_;
  double earlier_seconds_;
  double training_seconds_ = 0;
  bool stopped_ = false;
};

}  // namespace lysis
