#include "lysis/control/schedule.hpp"

#include "fixed_unknowns.hpp"
#include "lysis/control/parameters.hpp"
#include "lysis/core/format.hpp"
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
  bool is_gaining() const { return method && method->is_gaining(); }
  /// Such a method has one unbroken turn, which counts only if it fails.
  bool is_cheap() const {
    return row->effect == ScheduleRow::works_locally || row->effect == ScheduleRow::moves_guess;
  }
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
    // A resumed solve was stopped when the rows above its method had had their turn.
    const auto resumed = std::find_if(setup.rows.begin(), setup.rows.end(),
                                      [&](const auto& row) { return row.key == resumed_key_; });
    for (auto row = setup.rows.begin(); row != setup.rows.end(); ++row) {
      const bool is_past = resumed != setup.rows.end() && row < resumed;
      Attempt attempt{&*row, row->make != nullptr && !is_past};
      if (row->start == ScheduleRow::newton) attempt.method = own_;
      attempt.credit = own_credit_;
      if (can_run(*row)) attempts_.push_back(attempt);
    }
    shares_with_newton_ = setup.shares_with_newton && resumed_key_.empty();
  }

  ScheduleResult run() {
    while (!work_.tracker.is_stopped()) {
      Attempt* const attempt = next_attempt();
      if (attempt == nullptr || spent_ >= limits_.max_steps) {
        work_.log.note("no rescue is left to try, and Newton goes on alone");
        break;
      }
      if (!attempt->is_newton()) {
        give_turn(*attempt);
      } else if (auto result = give_newton_a_turn(*attempt)) {
        return *result;
      }
    }
    return {own_->history(), own_credit_};
  }

 private:
  Phase phase_of(const std::string& credit) const {
    return setup_.accepts ? Phase::finishing : credit == "none" ? Phase::newton : Phase::restarted;
  }

  bool can_run(const ScheduleRow& row) {
    const unsigned lacking = row.needs & ~work_.system.capabilities();
    if (lacking == 0) return true;
    work_.log.skip(row.name, (lacking & Capability::entries) != 0 ? "the entries of its vectors"
                             : (lacking & Capability::rows) != 0  ? "the Jacobian's rows"
                                                                  : "solves with any right side");
    return false;
  }

  Attempt* newton_from(ScheduleRow::Start start) {
    const auto found = std::find_if(attempts_.begin(), attempts_.end(),
                                    [&](const Attempt& each) { return each.row->start == start; });
    return found != attempts_.end() ? &*found : nullptr;
  }

  /// Newton, while it is converging. Else the first row that has budget left in this round.
  Attempt* next_attempt() {
    Attempt* const own = newton_from(ScheduleRow::newton);
    for (Attempt* const newton : {newton_from(ScheduleRow::arrival), own}) {
      if (newton != nullptr && newton->is_gaining()) return newton;
    }
    bool any_waits = false;
    for (Attempt& attempt : attempts_) {
      const ScheduleRow& row = *attempt.row;
      const bool starts = attempt.is_due && (row.key == resumed_key_ || row.suits == nullptr ||
                                             row.suits(work_, stall_));
      const bool waits = attempt.method && !(&attempt == own && is_sharing());
      const bool goes_on =
          waits && (attempt.is_gaining() || attempt.method->steps() < round_budget_);
      any_waits = any_waits || waits;
      if (!starts && !goes_on) continue;
      // Few methods finish in a few steps, so none is started with less.
      const double needed = starts ? parameter::short_patience : 1;
      if (!is_sharing() || attempt.is_cheap() || allowance(attempt.is_gaining()) >= needed) {
        return &attempt;
      }
      // This stall will not come again, and a cheaper method may be able to use it.
      if (!starts || row.start != ScheduleRow::stall || stall_is_newtons_own_) return own;
      attempt.is_due = false;
    }
    if (!any_waits || round_budget_ > limits_.max_steps) return nullptr;
    round_budget_ *= limits_.growth;
    return next_attempt();
  }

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

  Budget budget_of(const Attempt& attempt) {
    if (attempt.is_cheap()) return {limits_.max_steps, limits_.max_steps};
    return {std::min(round_budget_ - attempt.method->steps(), allowance(false)), allowance(true)};
  }

  void start(Attempt& attempt) {
    const ScheduleRow& row = *attempt.row;
    const bool resumes = std::exchange(resumed_key_, "") == row.key;
    const bool from_guess = row.start == ScheduleRow::guess;
    const State start = from_guess && !resumes ? stall_.origin : stall_.window.restart_iterate();
    attempt.method = row.make(work_, stall_, start);
    stall_.path.reset();
    stall_.field.reset();
    attempt.entry = work_.log.add_attempt(row.name, from_guess ? "guess" : "stall");
    attempt.is_due = false;
    ++attempt.starts;
    attempt.starting_norm = start.norm;
    const bool only_finishes = row.effect == ScheduleRow::finishes && !stall_is_newtons_own_;
    attempt.credit = only_finishes ? last_to_arrive_->credit : row.name;
  }

  void give_turn(Attempt& attempt) {
    const ScheduleRow& row = *attempt.row;
    const std::string title =
        row.name + (row.start == ScheduleRow::guess ? " from the guess" : " from the stall");
    work_.log.note(title + (attempt.is_due ? " takes over" : " goes on"));
    work_.tracker.set_method(row.name, {row.key});
    if (attempt.is_due) start(attempt);
    const int before = attempt.method->steps();
    work_.log.begin_turn(attempt.entry);
    const Turn turn = attempt.method->run(budget_of(attempt));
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

  std::optional<ScheduleResult> give_newton_a_turn(Attempt& attempt) {
    const auto newton = std::static_pointer_cast<NewtonMethod>(attempt.method);
    const bool is_own = newton == own_;
    const bool has_priority = newton->is_gaining() || (is_own && is_sharing());
    Budget budget{0, limits_.max_steps};
    if (!has_priority) {
      budget.steps = std::max(budget_of(attempt).steps, 1);
    } else if (!newton->is_gaining()) {
      // It earns the methods a turn that is worth having, so that turns grow with the solve.
      const double wanted = std::max(parameter::short_patience, spent_ / 4.0);
      const bool gaining = std::any_of(attempts_.begin(), attempts_.end(),
                                       [](const Attempt& each) { return each.is_gaining(); });
      budget.steps = std::max(static_cast<int>((wanted - allowance(gaining)) / share(gaining)), 1);
    }
    if (!newton->is_gaining()) {
      work_.log.note(is_own ? "Newton's own path has a turn"
                            : "Newton goes on from what " + attempt.credit + " has gained");
    }
    work_.log.set_credit(attempt.credit);
    work_.tracker.set_method(setup_.accepts ? attempt.credit : "", {});
    const int before = newton->steps();
    const Turn turn = newton->run(budget);
    if (turn.arrival) {
      return ScheduleResult{newton->history(),     attempt.credit,    is_own, true,
                            newton->convergence(), newton->previous()};
    }
    if (!has_priority) spent_ += newton->steps() - before;
    // Where a front has been moved most of the way, a crawl from there is the shortest.
    const bool is_ahead =
        !is_own && last_to_arrive_->row->effect == ScheduleRow::works_locally &&
        newton->history().last().norm < parameter::great_fall * own_->history().last().norm;
    if (!turn.reason.empty() || !(is_own || is_ahead)) attempt.method.reset();
    if (!work_.tracker.is_stopped()) take_up(newton->history(), is_own);
    return std::nullopt;
  }

  /// Lets the methods that start from a stall start from this one, if it is a new one.
  void take_up(const NewtonHistory& history, bool is_own) {
    work_.log.add_stall(history.last().norm);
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
  bool stall_is_newtons_own_ = true;
  std::string resumed_key_;
  std::vector<Attempt> attempts_;
  const Attempt* last_to_arrive_ = nullptr;
  /// The path that Newton takes with no rescue.
  std::shared_ptr<NewtonMethod> own_;
  std::string own_credit_;
  bool shares_with_newton_;
  int round_budget_;
  int spent_ = 0;
};

}  // namespace

Stall stall_of(const NewtonHistory& history, const State& origin, int fields) {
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
