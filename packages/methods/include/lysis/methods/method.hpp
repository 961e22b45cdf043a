// The one face of the ladder's methods, and the makers of each.
#pragma once

#include <deque>
#include <memory>

#include "lysis/core/fields.hpp"
#include "lysis/methods/reading.hpp"

namespace lysis {

/// What a method is given to start from.
struct Stall {
  /// The initial guess.
  State origin;
  /// The iterate of the stall to go on from, or the origin.
  State start;
  /// Where a stopped solve left the homotopy, with `start` as its state.
  std::optional<PathPosition> path;
  /// See StallDetector::plateau_start().
  State plateau_start{};
  /// Set for the methods that learn.
  std::optional<Reading> reading{};
};

/// Counted in steps and not in seconds, so that runs repeat.
struct Budget {
  int steps = 0;
  /// A method that is gaining may go on for this many in all.
  int while_gaining = 0;
};

/// How a turn ended: with a state that Newton should converge from, or with the reason why the
/// method cannot go on. With neither, its budget ran out, and it may have another turn.
struct Turn {
  std::optional<State> arrival;
  std::string reason;
};

/// Watches a measure that should grow, such as the share of a path that has been covered.
class Gains {
 public:
  /// Call it once a step. A gain is growth by a tenth.
  void add(double measure) {
    ++steps_;
    if (!(measure > 1.1 * mark_)) return;
    mark_ = measure;
    last_gain_ = steps_;
  }
  /// Steady progress from zero gains ever more seldom, so patience grows with the steps.
  bool are_recent() const { return steps_ - last_gain_ <= std::max(10, steps_ / 3); }
  bool have_ceased() const { return steps_ - last_gain_ > std::max(120, steps_ / 2); }

 private:
  double mark_ = 0;
  int steps_ = 0;
  int last_gain_ = 0;
};

/// One object is one attempt from one start.
class RescueMethod {
 public:
  explicit RescueMethod(const Workspace& work) : work_(work) {}
  virtual ~RescueMethod() = default;

  Turn run(Budget budget);
  int steps() const { return steps_; }
  /// Whether it has a measure of its progress, and that measure says that it will arrive.
  virtual bool is_gaining() const { return false; }
  /// Whether it can do better, should Newton stall after its arrival.
  virtual bool goes_on_after_arriving() const { return false; }

 protected:
  static Turn failure(std::string reason) { return {std::nullopt, std::move(reason)}; }

  const Workspace& work() const { return work_; }
  System& system() const { return work_.system; }
  /// Linearises there, unless this turn has just done so. Null if the Jacobian has no rows.
  const Matrix* jacobian_at(const State& state);
  /// The norm for a step from `from` to `to`, with the last Jacobian.
  SizedNorm norm_between(const AnyVector& from, const AnyVector& to) const;
  /// What the linear model missed in the step from `from` to `to` = `from` - `step`, which was
  /// solved for with the right side `share` * `right_side`.
  AnyVector missed_by_model(const State& from, const State& to, const AnyVector& step,
                            const AnyVector& right_side, double share = 1) const;
  /// Puts a step into the record. A rejected one has length 0.
  void report(const State& state, double length, LinearResult linear,
              Phase phase = Phase::safeguard);
  /// For a Jacobian beyond the one that each step has.
  void count_step() { ++steps_; }
  const Gains& gains() const { return gains_; }

 private:
  /// Takes one step. Returns nothing to go on.
  virtual std::optional<Turn> step() = 0;

  /// A positive measure that grows while the method gets somewhere. When it has long stopped
  /// growing, the attempt ends.
  virtual double progress(const State& state) const { return 1 / state.norm; }

  Workspace work_;
  Gains gains_;
  int steps_ = 0;
  AnyVector linearised_at_;
  const Matrix* jacobian_ = nullptr;
};

/// Tells when a method's own Newton steps have come so close that nothing is left to rescue.
class Approach {
 public:
  Approach(const State& origin, int fields) : guess_sizes_(largest_by_field(origin.x, fields)) {}
  /// `correction` is what an undamped step at `state` has just changed, or would change next.
  bool has_arrived(const State& state, const AnyVector& correction, const Matrix* jacobian);

  int fields() const { return static_cast<int>(guess_sizes_.size()); }

 private:
  PerField guess_sizes_;
  double last_size_ = HUGE_VAL;
};

struct DampedStep {
  State state;
  /// 0 if no length lowers the residual.
  double length;
  LinearResult linear;
  bool has_arrived;
  /// See NewtonStep::reach.
  double reach;
};
/// One Newton step with a line search on the residual's norm.
DampedStep damped_newton_step(System& system, const State& from, Approach& approach);

using MethodMaker = std::unique_ptr<RescueMethod>(const Workspace&, const Stall&);
MethodMaker make_perturbation;
MethodMaker make_field_elimination;
MethodMaker make_local_field_elimination;
MethodMaker make_local_elimination;
MethodMaker make_homotopy;
MethodMaker make_arclength;
MethodMaker make_damping;
MethodMaker make_pseudo_time;
MethodMaker make_full_steps;
MethodMaker make_backtracking;

}  // namespace lysis
