// Keeps the record of one solve and its best state, and tells the monitor.
#pragma once

#include "lysis/core/pictures.hpp"
#include "lysis/core/timer.hpp"
#include "lysis/methods/newton_path.hpp"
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
  /// Passes over an event that the record already holds.
  void note_once(const std::string& event);
  /// Names the method of the steps that follow.
  void set_method(const std::string& name) { method_ = name; }
  /// Lists a new attempt in the diagnosis, and returns its place there.
  std::size_t add_attempt(const std::string& method, const std::string& start);
  /// The steps between these two calls are the attempt's.
  void begin_turn(std::size_t attempt);
  void end_turn(const std::string& ending);
  /// Says once, in the events and in the diagnosis, that the host lacks what a method needs.
  void skip(const std::string& method, const std::string& lacking);
  void keep_pictures(SubsetPictures subset) { subset_ = std::move(subset); }
  const std::optional<SubsetPictures>& subset_pictures() const { return subset_; }
  /// NOX goes on from `state`, which may be where its own path was left.
  void replace_iterate(const State& state, bool newtons_own);
  void add_training(double seconds) { training_seconds_ += seconds; }
  void set_path(std::optional<PathPosition> path) { progress_.path = path; }
  /// Offers the monitor a state to resume from, and lets it stop the solve.
  void offer(const State& state);

  /// Whether NOX is on the path that it would have taken with no rescue.
  bool follows_newton() const { return follows_newton_; }
  const NewtonPath& newtons_own() const { return newtons_own_; }
  /// The run of steps that NOX is on.
  const NewtonPath& newton_path() const { return follows_newton_ ? newtons_own_ : restarted_; }
  bool stopped() const { return stopped_; }
  const State& best() const { return best_; }
  /// The best of those that NOX's own steps led to, or null.
  const State& newtons_best() const { return newtons_best_; }
  const Monitor& monitor() const { return monitor_; }
  SolveRecord& record() { return progress_.record; }
  const SolveRecord& record() const { return progress_.record; }
  double seconds() const { return earlier_seconds_ + clock_.seconds(); }

 private:
  Monitor monitor_;
  Progress progress_;
  State best_;
  State newtons_best_{{}, {}, HUGE_VAL};
  std::string method_;
  std::optional<std::size_t> attempt_;
  std::optional<SubsetPictures> subset_;
  NewtonPath newtons_own_;
  NewtonPath restarted_;
  bool follows_newton_;
  Stopwatch clock_;
  double earlier_seconds_;
  double training_seconds_ = 0;
  bool stopped_ = false;
};

/// Counts a step to this residual as the attempt's.
void count_in(Diagnosis::Attempt& attempt, double residual_norm);

}  // namespace lysis
