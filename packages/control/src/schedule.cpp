#include "lysis/control/schedule.hpp"

#include "fixed_unknowns.hpp"
#include "lysis/control/doubts.hpp"
#include "lysis/control/parameters.hpp"
#include "lysis/core/error.hpp"
#include "newton_method.hpp"

namespace lysis {
namespace {

/// One row's part in a solve.
struct Attempt {
  const ScheduleRow* row;
  /// It will start when its turn comes.
  bool is_due;
  /// Null before its start and after its end.
  std::shared_ptr<RescueMethod> method{};
  int starts = 0;
  double starting_norm = HUGE_VAL;
  bool has_failed = false;
  /// What a success would be credited to.
  std::string credit{};
  /// Its number in the log.
  std::size_t entry = 0;

  bool is_newton() const { return row->make == nullptr; }
  bool only_finishes() const { return row->effect == ScheduleRow::finishes; }
  bool leads() const { return row->effect == ScheduleRow::leads && starts == 0; }
  bool is_gaining() const { return method && method->is_gaining(); }
  /// Such a method has one unbroken turn, which counts only if it fails.
  bool is_cheap() const {
    return row->effect == ScheduleRow::works_locally || row->effect == ScheduleRow::moves_guess;
  }
};

struct NextTurn {
  /// Null if no method is left.
  Attempt* attempt;
  /// It may take more while it is gaining.
  int steps;
};

class Schedule {
 public:
  Schedule(const Workspace& work, const ScheduleSetup& setup, ScheduleStart start)
      : work_(work),
        setup_(setup),
        limits_(work.options.budget),
        stall_(std::move(start.stall)),
        resumed_key_(start.resumed_key),
        own_(std::make_shared<NewtonMethod>(work, setup, std::move(start.newton),
                                            phase_of(start.credit), start.newton_has_stalled)),
        own_credit_(start.credit),
        round_budget_(limits_.first) {
    for (const ScheduleRow& row : setup.rows) {
      // The state of a resumed method is no stall to start from.
      const bool waits_for_stall = !resumed_key_.empty() && row.start == ScheduleRow::stall;
      Attempt attempt{&row, row.make != nullptr && !waits_for_stall};
      if (row.start == ScheduleRow::newton && (own_->is_gaining() || !attempt.only_finishes())) {
        attempt.method = own_;
      }
      attempt.credit = own_credit_;
      if (can_run(row)) attempts_.push_back(attempt);
    }
    shares_with_newton_ = setup.shares_with_newton && resumed_key_.empty();
  }

  ScheduleResult run() {
    try {
      if (auto result = take_turns()) return *result;
    } catch (const Error&) {
      if (!doubtful_) throw;
      work_.system.set_load(1);
    }
    if (!doubtful_) return {own_->history(), own_credit_};
    work_.log.note("no other root was found, and the doubtful one stands");
    if (setup_.accepts) setup_.accepts(doubtful_->newton.last(), doubtful_->previous);
    return *doubtful_;
  }

 private:
  std::optional<ScheduleResult> take_turns() {
    resume();
    while (!work_.tracker.is_stopped()) {
      const auto [attempt, steps] = next_turn();
      if (doubtful_ && (attempt == nullptr || (spent_ >= limits_.max_steps &&
                                               !(attempt->is_newton() && attempt->is_gaining()))))
        break;
      if (attempt == nullptr) {
        work_.log.note("no rescue is left to try, and Newton goes on alone");
        break;
      }
      if (!attempt->is_newton()) {
        give_turn(*attempt, steps);
      } else if (auto result = give_newton_a_turn(*attempt, steps)) {
        return result;
      }
    }
    return std::nullopt;
  }

  void resume() {
    for (Attempt& attempt : attempts_) {
      if (attempt.row->key != resumed_key_ || work_.tracker.is_stopped()) continue;
      attempt.is_due = true;
      give_turn(attempt, attempt.is_cheap() ? limits_.max_steps : limits_.first);
    }
    stall_.path.reset();
    stall_.field.reset();
    resumed_key_.clear();
  }

  Phase phase_of(const std::string& credit) const {
    return setup_.accepts ? Phase::finishing : credit == "none" ? Phase::newton : Phase::restarted;
  }

  bool can_run(const ScheduleRow& row) {
    const unsigned lacking = row.needs & ~work_.system.capabilities();
    if (lacking == 0) return true;
    const bool lacks_load = (lacking & Capability::load) != 0;
    // Most users have no load to give, and need not hear of it.
    if (lacks_load && work_.options.methods.empty()) return false;
    work_.log.skip(row.name, lacks_load ? "a callback that sets the load"
                             : (lacking & Capability::entries) != 0 ? "the entries of its vectors"
                             : (lacking & Capability::rows) != 0    ? "the Jacobian's rows"
                                                                    : "solves with any right side");
    return false;
  }

  Attempt* newton_from(ScheduleRow::Start start) {
    const auto found = std::find_if(attempts_.begin(), attempts_.end(),
                                    [&](const Attempt& each) { return each.row->start == start; });
    return found != attempts_.end() ? &*found : nullptr;
  }

  /// Newton, while it is converging. Else the first row that has budget left in this round. As the
  /// last row, Newton's own path has no part in the rounds: it has stalled, and goes on at the end.
  NextTurn next_turn() {
    Attempt* const own = newton_from(ScheduleRow::newton);
    for (Attempt* const newton : {newton_from(ScheduleRow::arrival), own}) {
      if (newton != nullptr && newton->is_gaining()) return {newton, 0};
    }
    for (Attempt& attempt : attempts_) {
      const bool settles = attempt.row->effect == ScheduleRow::settles;
      if (doubtful_ && settles && (attempt.is_due || attempt.method))
        return {&attempt, limits_.max_steps - spent_};
    }
    bool any_waits = false;
    for (Attempt& attempt : attempts_) {
      if (spent_ >= limits_.max_steps || (&attempt == own && is_last(attempt))) break;
      const ScheduleRow& row = *attempt.row;
      const bool is_held_back =
          row.effect == ScheduleRow::last_resort && (any_waits || (own != nullptr && own->method));
      const bool starts =
          attempt.is_due && !is_held_back && (row.suits == nullptr || row.suits(work_, stall_));
      // What is well ahead of Newton's own path need not wait for it, and is a round ahead too.
      const bool is_ahead = row.start == ScheduleRow::arrival;
      const double budget = round_budget_ * (is_ahead ? limits_.growth : 1);
      const auto left = static_cast<int>(std::min<double>(
          budget - (attempt.method ? attempt.method->steps() : 0), limits_.max_steps));
      any_waits = any_waits || attempt.method;
      if (!starts && !attempt.is_gaining() && !(attempt.method && left > 0)) continue;
      if (attempt.is_cheap()) return {&attempt, limits_.max_steps};
      if (is_ahead || (starts && attempt.leads())) return {&attempt, left};
      // Few methods finish in a few steps, so none is started with less.
      const bool is_gaining = attempt.is_gaining();
      if (!is_sharing() || allowance(is_gaining) >= (starts ? parameter::short_patience : 1)) {
        return {&attempt, std::min(left, allowance(false))};
      }
      if (!starts || row.start != ScheduleRow::stall || stall_is_newtons_own_) {
        // Newton earns the methods a turn that is worth having, so turns grow with the solve.
        const double wanted = std::max(parameter::short_patience, spent_ / 4.0);
        const double steps = (wanted - allowance(is_gaining)) / share(is_gaining);
        return {own, std::max(static_cast<int>(steps), 1)};
      }
      // This stall will not come again, and a cheaper method may be able to use it.
      attempt.is_due = false;
    }
    if (!any_waits) return {own != nullptr && own->method ? own : nullptr, limits_.max_steps};
    round_budget_ *= limits_.growth;
    return next_turn();
  }

  bool is_last(const Attempt& attempt) const { return &attempt == &attempts_.back(); }

  bool is_sharing() {
    const Attempt* const own = newton_from(ScheduleRow::newton);
    return shares_with_newton_ && own != nullptr && own->method &&
           !own_->history().is_stuck(setup_.newton.stall_steps);
  }

  /// The steps that the methods may take before Newton's own path has its next turn.
  int allowance(bool while_gaining) {
    double steps = limits_.max_steps;
    if (is_sharing()) {
      const NewtonHistory& own = own_->history();
      steps = std::min(steps, share(while_gaining) * (own.steps() + own.steps_to_go()));
    }
    return static_cast<int>(steps) - spent_;
  }

  static double share(bool while_gaining) {
    return while_gaining ? parameter::share_while_gaining : parameter::share_beside_newton;
  }

  void start(Attempt& attempt) {
    const ScheduleRow& row = *attempt.row;
    const bool resumes = row.key == resumed_key_;
    const bool from_guess = row.start == ScheduleRow::guess;
    const State start = from_guess && !resumes ? stall_.origin : stall_.window.restart_iterate();
    attempt.method = row.make(work_, stall_, start);
    attempt.entry = work_.log.add_attempt(row.name, from_guess ? "guess" : "stall");
    attempt.is_due = false;
    ++attempt.starts;
    attempt.starting_norm = start.norm;
    attempt.credit =
        attempt.only_finishes() && !stall_is_newtons_own_ ? last_to_arrive_->credit : row.name;
  }

  void give_turn(Attempt& attempt, int steps) {
    const ScheduleRow& row = *attempt.row;
    const std::string title =
        row.name + (row.start == ScheduleRow::guess ? " from the guess" : " from the stall");
    work_.log.note(title + (attempt.is_due ? " takes over" : " goes on"));
    work_.tracker.set_method(row.name, {row.key});
    const int while_gaining = attempt.leads() ? limits_.max_steps - spent_ : allowance(true);
    if (attempt.is_due) start(attempt);
    const int before = attempt.method->steps();
    work_.log.begin_turn(attempt.entry);
    const Turn turn = attempt.method->run({steps, std::max(steps, while_gaining)});
    work_.log.end_turn(!turn.reason.empty() ? turn.reason
                       : turn.arrival       ? "it reached a state for Newton to go on from"
                                            : "it was still at work when its steps ran out");
    if (!attempt.is_cheap() || !turn.arrival) spent_ += attempt.method->steps() - before;

    if (!turn.reason.empty()) work_.log.note(title + " ends: " + turn.reason);
    const bool ends =
        turn.arrival ? !attempt.method->goes_on_after_arriving() : !turn.reason.empty();
    if (ends) attempt.method.reset();
    attempt.has_failed = ends && !turn.arrival;
    if (!turn.arrival) return;
    last_to_arrive_ = &attempt;
    if (row.effect == ScheduleRow::moves_guess) work_.log.set_origin(stall_.origin = *turn.arrival);
    Attempt& newton = *newton_from(ScheduleRow::arrival);
    newton.credit = attempt.credit;
    newton.method = std::make_shared<NewtonMethod>(
        work_, setup_, NewtonHistory(*turn.arrival, true), phase_of(attempt.credit), false);
  }

  std::optional<ScheduleResult> give_newton_a_turn(Attempt& attempt, int steps) {
    const auto newton = std::static_pointer_cast<NewtonMethod>(attempt.method);
    const bool is_own = newton == own_;
    const bool was_gaining = newton->is_gaining();
    if (!was_gaining) {
      work_.log.note(is_own ? "Newton's own path has a turn"
                            : "Newton goes on from what " + attempt.credit + " has gained");
    }
    work_.log.set_credit(attempt.credit);
    work_.tracker.set_method(setup_.accepts ? attempt.credit : "", {});
    const int before = newton->steps();
    const Turn turn = newton->run({steps, INT_MAX});
    if (turn.arrival) return take_or_look_further(attempt, *newton, is_own);
    if (!was_gaining && !is_last(attempt)) spent_ += newton->steps() - before;
    // Where a front has been moved most of the way, a crawl from there is the shortest.
    const bool is_ahead =
        !is_own && last_to_arrive_->row->effect == ScheduleRow::works_locally &&
        newton->history().last().norm < parameter::great_fall * own_->history().last().norm;
    const bool goes_on = is_own ? !attempt.only_finishes() && steps < limits_.max_steps : is_ahead;
    if (!turn.reason.empty() || !goes_on) attempt.method.reset();
    if (work_.tracker.is_stopped()) return std::nullopt;
    if (was_gaining) work_.log.add_stall(newton->history().last().norm);
    take_up(newton->history(), is_own);
    return std::nullopt;
  }

  /// A root that looks unphysical stands only if no other is found. That of Newton's own path is
  /// the one that the user would have had without a rescue, and starts no such search.
  std::optional<ScheduleResult> take_or_look_further(Attempt& attempt, const NewtonMethod& newton,
                                                     bool is_own) {
    ScheduleResult result{newton.history(), attempt.credit, newton.convergence(),
                          newton.previous()};
    if (!doubtful_ && (is_own || !newton.is_accepted())) return result;
    attempt.method.reset();
    if (!newton.is_accepted()) return std::nullopt;
    const State& root = result.newton.last();
    if (doubtful_ && relative_step_norm(step_from(root.x, 1, doubtful_->newton.last().x), root.x,
                                        work_.fields) < parameter::small_change) {
      limits_.max_steps = spent_;
      return std::nullopt;
    }
    result.doubts = doubts_about(work_, guess_, root, Scrutiny::full);
    if (result.doubts->empty()) return result;
    if (!is_own) last_to_arrive_->method.reset();
    if (!doubtful_) look_beyond(result);
    return std::nullopt;
  }

  void look_beyond(const ScheduleResult& result) {
    work_.log.note(result.credit + " has found a root, but " + result.doubts->front() +
                   "; the rescue looks further");
    doubtful_ = result;
    limits_.max_steps =
        std::min(limits_.max_steps,
                 spent_ + std::max(2 * spent_, static_cast<int>(parameter::long_patience)));
    shares_with_newton_ = false;
  }

  /// Lets the methods that start from a stall start from this one, if it is a new one.
  void take_up(const NewtonHistory& history, bool is_own) {
    stall_ = stall_of(history, stall_.origin, work_.fields);
    stall_is_newtons_own_ = is_own;
    if (!is_own) {
      stall_.guess_is_unusable = false;
      stall_.follows_local_method = last_to_arrive_->row->effect == ScheduleRow::works_locally;
    }
    const double norm = stall_.window.restart_iterate().norm;
    for (Attempt& attempt : attempts_) {
      if (attempt.row->start != ScheduleRow::stall || attempt.starts >= parameter::most_starts) {
        continue;
      }
      const double wanted =
          is_own || attempt.has_failed ? parameter::great_fall : 1 - parameter::fair_gain;
      const bool is_elsewhere = !is_own && &attempt != last_to_arrive_ && !attempt.has_failed;
      if (is_elsewhere) attempt.method.reset();
      attempt.is_due = !attempt.method && (is_elsewhere || norm <= wanted * attempt.starting_norm);
    }
  }

  Workspace work_;
  const ScheduleSetup& setup_;
  BudgetOptions limits_;
  Stall stall_;
  /// As the user gave it.
  State guess_ = stall_.origin;
  bool stall_is_newtons_own_ = true;
  std::string resumed_key_;
  std::vector<Attempt> attempts_;
  Attempt* last_to_arrive_ = nullptr;
  /// The first root that looked unphysical.
  std::optional<ScheduleResult> doubtful_;
  /// The path that Newton takes with no rescue.
  std::shared_ptr<NewtonMethod> own_;
  std::string own_credit_;
  bool shares_with_newton_;
  double round_budget_;
  int spent_ = 0;
};

}  // namespace

Stall stall_of(const NewtonHistory& history, const State& origin, const Fields& fields) {
  const NewtonStep& step = history.last_step();
  const bool is_near_root =
      !step.direction.is_null() && step.linear.converged &&
      relative_step_norm(step.direction, history.last().x, fields) < parameter::small_change;
  return {origin, history.window(), history.start_is_unusable(), is_near_root};
}

ScheduleResult run_schedule(const Workspace& work, const ScheduleSetup& setup,
                            ScheduleStart start) {
  if ((work.system.capabilities() & Capability::entries) != 0) {
    const State& origin = start.stall.origin;
    work.system.hold(origin.x, fixed_unknowns(work, origin, start.stall.window.restart_iterate()));
  }
  return Schedule(work, setup, std::move(start)).run();
}

}  // namespace lysis
