// Answers each stall with the next method of the table, in rounds with growing budgets.
#include <list>

#include "lysis/core/error.hpp"
#include "lysis/core/format.hpp"
#include "lysis/methods/stall_detector.hpp"
#include "lysis/methods/strategy.hpp"
#include "rungs.hpp"

namespace lysis {
namespace {

constexpr int first_budget = 12;
constexpr int budget_growth = 4;
/// Under attach nothing else would end the rescue.
constexpr int most_steps = 4000;
/// A method that starts from a stall starts again at one whose residual is this much smaller.
constexpr double progress_after_arriving = 0.7;
constexpr double progress_after_failing = 0.1;
constexpr int most_starts = 10;
constexpr double reach_near_a_root = 1e-3;
constexpr double reach_of_rounding = 1e-11;
/// The rescue's steps over those that Newton alone has taken and is expected to take.
constexpr double share_beside_newton = 0.6;
constexpr double share_while_gaining = 1.7;
/// Few methods finish in fewer steps, so none is started with less.
constexpr int shortest_turn = 10;
constexpr int longest_coast = 30;

/// One rung's part in a solve.
struct Attempt {
  const Rung* rung;
  /// Null before its start and after its end.
  std::unique_ptr<RescueMethod> method{};
  /// It will start when its turn comes.
  bool due = true;
  int starts = 0;
  double starting_norm = HUGE_VAL;
  bool has_failed = false;
  /// What a success would be credited to.
  std::string credit{};
  /// Its place in the diagnosis.
  std::size_t entry = 0;
};

class Ladder final : public Strategy {
 public:
  Ladder(const Workspace& work, const LadderSetup& setup)
      : work_(work), setup_(setup), journal_(work.journal), stall_{setup.origin, {}, {}} {
    if (work.options.method != Method::automatic || work.options.safeguard != Safeguard::ladder) {
      setup_.stall_steps.reset();
    }
    for (const Rung& rung : rungs()) {
      if (rung.wanted(work.options)) attempts_.push_back({&rung});
    }
  }

  std::optional<Replacement> begin(const State& start, std::optional<PathPosition> path) override {
    detector_.restart(start);
    newtons_own_ = start;
    if (!path || work_.options.safeguard == Safeguard::none) return std::nullopt;
    // The solve was stopped in the homotopy, when Newton and the rungs above had had their turn.
    setup_.stall_steps.reset();
    stall_ = {setup_.origin, start, path};
    for (Attempt& attempt : attempts_) {
      if (attempt.rung->make == make_homotopy) break;
      attempt.due = false;
    }
    return adopt(climb(start));
  }

  std::optional<Replacement> after_step(const NewtonStep& step) override {
    if (finished_) return std::nullopt;
    const State& state = step.state;
    const bool own = journal_.follows_newton();
    if (own && std::isfinite(state.norm)) newtons_own_ = state;
    if (own && journal_.newtons_own().steps() == 1) first_solve_failed_ = !step.linear.converged;
    detector_.add(state, step.length);
    const bool stuck = setup_.stall_steps && journal_.newton_path().is_stuck(*setup_.stall_steps);
    if (!stuck && !detector_.stalled()) return std::nullopt;
    if (!stuck && state.norm > coasts_down_to_ && journal_.newton_path().steps() < longest_coast) {
      ++spent_;
      return std::nullopt;
    }
    const bool newtons_turn = own && !stall_.start.x.is_null();
    if (newtons_turn && allowance(share_) < std::max(shortest_turn, spent_ / 4))
      return std::nullopt;
    if (is_rounding_error(step)) return std::nullopt;

    ++journal_.record().stalls;
    journal_.note(format("Newton has stalled at a residual of %.2e", state.norm));
    take_up(step);
    return adopt(climb(state));
  }

  bool has_given_up() const override { return finished_; }

 private:
  bool is_rounding_error(const NewtonStep& step) {
    if ((work_.system.offers() & Offer::rows) != 0) {
      return setup_.convergence.is_rounding_error(step.state);
    }
    return step.reach < reach_of_rounding && step.linear.converged;
  }

  /// The steps that the rescue may take before Newton's own path has its next turn.
  int allowance(double share) const {
    const NewtonPath& own = journal_.newtons_own();
    const auto unknowns = static_cast<double>(setup_.origin.x.length());
    double steps = most_steps;
    if (setup_.stall_steps && !own.is_stuck(*setup_.stall_steps)) {
      steps = std::min(steps, share * (own.steps() + own.steps_to_go(unknowns)));
    }
    return static_cast<int>(steps) - spent_;
  }

  /// Reads the stall's signs, and lets the methods that start from a stall start from this one.
  void take_up(const NewtonStep& step) {
    stall_ = {stall_.origin, detector_.restart_iterate(), std::nullopt, detector_.plateau_start()};
    const bool own = journal_.follows_newton();
    const bool never_moved = step.length == 0 && stall_.start.norm == setup_.origin.norm;
    signs_ = 0;
    has_read_ = false;
    if (own && (never_moved || (first_solve_failed_ && !step.linear.converged))) {
      signs_ |= Sign::unusable_guess;
    }
    if (step.reach < reach_near_a_root && step.linear.converged) signs_ |= Sign::near_root;
    if ((work_.system.offers() & Offer::any_right_side) == 0) signs_ |= Sign::newton_only;
    const auto is_skipped = [this](const Attempt& attempt) { return !can_run(*attempt.rung); };
    attempts_.remove_if(is_skipped);
    for (Attempt& attempt : attempts_) {
      if (attempt.rung->start != Rung::stall || attempt.starts == most_starts) continue;
      const double wanted =
          own || attempt.has_failed ? progress_after_failing : progress_after_arriving;
      const bool progress = stall_.start.norm <= wanted * attempt.starting_norm;
      const bool elsewhere = !own && &attempt != last_to_arrive_ && !attempt.has_failed;
      if (elsewhere) attempt.method.reset();
      attempt.due = !attempt.method && (attempt.starts == 0 || elsewhere || progress);
    }
  }

  std::optional<Replacement> climb(const State& current) {
    while (!journal_.stopped()) {
      Attempt* const attempt = next_attempt();
      if (attempt == nullptr || spent_ > most_steps - shortest_turn) return give_up(current);
      const bool gaining = attempt->method && attempt->method->is_gaining();
      share_ = gaining ? share_while_gaining : share_beside_newton;
      if (should_coast(current, *attempt)) {
        journal_.note("Newton goes on from what elimination has gained");
        coasts_down_to_ = progress_after_failing * current.norm;
        return std::nullopt;
      }
      if (allowance(share_) < (attempt->due ? shortest_turn : 1) && !attempt->rung->is_cheap()) {
        // This stall will not come again, and a cheaper method may be able to use it.
        if (attempt->due && attempt->rung->start == Rung::stall && !journal_.follows_newton()) {
          attempt->due = false;
          continue;
        }
        journal_.note("Newton's own path has a turn");
        return back_to_newton(current);
      }
      if (auto arrival = give_turn(*attempt)) return Replacement{*arrival, attempt->credit};
    }
    return std::nullopt;
  }

  /// Where elimination has moved a front most of the way, a crawl from there is the shortest.
  bool should_coast(const State& current, const Attempt& next) const {
    return setup_.stall_steps && !journal_.follows_newton() && next.rung->start == Rung::guess &&
           last_to_arrive_ != nullptr && last_to_arrive_->rung->effect == Rung::works_locally &&
           current.norm < progress_after_failing * newtons_own_.norm &&
           journal_.newton_path().steps() < longest_coast &&
           !journal_.newton_path().is_stuck(*setup_.stall_steps);
  }

  /// The first that has budget left in this round. If none has, a new round begins.
  Attempt* next_attempt() {
    bool any_waits = false;
    for (Attempt& attempt : attempts_) {
      if (attempt.due && shows(attempt.rung->signs)) return &attempt;
      if (!attempt.method) continue;
      if (attempt.method->is_gaining() || attempt.method->steps() < budget_) return &attempt;
      any_waits = true;
    }
    if (!any_waits) return nullptr;
    budget_ *= budget_growth;
    return next_attempt();
  }

  /// Training may be slow, so the extractor reads a stall only once a method asks.
  bool shows(unsigned signs) {
    if ((signs & (Sign::learned | Sign::one_field)) != 0 && !std::exchange(has_read_, true)) {
      try {
        stall_.reading = read_stall(work_, detector_);
        signs_ |= Sign::learned;
        if (stall_.reading->field) signs_ |= Sign::one_field;
      } catch (const Error& error) {
        journal_.note(std::string("nothing was learned from the stall: ") + error.what());
      }
    }
    return (signs & ~signs_) == 0;
  }

  bool can_run(const Rung& rung) {
    const unsigned lacking = rung.needs & ~work_.system.offers();
    if (lacking == 0) return true;
    journal_.skip(rung.name, (lacking & Offer::entries) != 0 ? "the entries of its vectors"
                             : (lacking & Offer::rows) != 0  ? "the Jacobian's rows"
                                                             : "solves with any right side");
    return false;
  }

  void start(Attempt& attempt) {
    const Rung& rung = *attempt.rung;
    Stall stall = stall_;
    if (rung.make != make_homotopy) stall.path.reset();
    if (rung.start == Rung::guess && !stall.path) stall.start = stall.origin;
    attempt.method = rung.make(work_, stall);
    attempt.entry = journal_.add_attempt(rung.name, rung.start_name());
    attempt.due = false;
    ++attempt.starts;
    attempt.starting_norm = stall.start.norm;
    const std::string& earlier = journal_.record().rescued_by;
    attempt.credit = rung.effect == Rung::finishes && earlier != "none" ? earlier : rung.name;
  }

  std::optional<State> give_turn(Attempt& attempt) {
    const Rung& rung = *attempt.rung;
    const std::string title = format("%s from the %s", rung.name, rung.start_name());
    journal_.note(title + (attempt.due ? " takes over" : " goes on"));
    if (attempt.due) start(attempt);
    const int before = attempt.method->steps();
    journal_.begin_turn(attempt.entry);
    const bool local = rung.is_cheap();
    const Turn turn = attempt.method->run(
        local ? Budget{most_steps, most_steps}
              : Budget{std::min(budget_ - before, allowance(share_beside_newton)),
                       allowance(share_while_gaining)});
    journal_.end_turn(!turn.reason.empty() ? turn.reason
                      : turn.arrival       ? "it reached a state for Newton to go on from"
                                           : "it was still at work when its steps ran out");
    journal_.set_path(std::nullopt);
    if (!local || !turn.arrival) spent_ += attempt.method->steps() - before;

    if (!turn.reason.empty()) journal_.note(title + " ends: " + turn.reason);
    const bool ends =
        turn.arrival ? !attempt.method->goes_on_after_arriving() : !turn.reason.empty();
    if (ends) attempt.method.reset();
    attempt.has_failed = ends && !turn.arrival;
    if (turn.arrival) last_to_arrive_ = &attempt;
    if (turn.arrival && rung.effect == Rung::moves_guess) stall_.origin = *turn.arrival;
    return turn.arrival;
  }

  std::optional<Replacement> adopt(std::optional<Replacement> replacement) {
    if (!replacement) return replacement;
    detector_.restart(replacement->state);
    coasts_down_to_ = HUGE_VAL;
    return replacement;
  }

  std::optional<Replacement> give_up(const State& current) {
    finished_ = true;
    journal_.note("no rescue is left to try, and Newton goes on alone");
    const bool well_ahead = current.norm < 0.1 * newtons_own_.norm;
    return well_ahead && !setup_.stall_steps ? std::nullopt : back_to_newton(current);
  }

  /// Newton goes on from where it was interrupted, so that the rescue has cost only time.
  std::optional<Replacement> back_to_newton(const State& current) const {
    if (journal_.follows_newton() || newtons_own_.x.is(current.x)) return std::nullopt;
    return Replacement{newtons_own_, "none", true};
  }

  Workspace work_;
  LadderSetup setup_;
  Journal& journal_;
  StallDetector detector_;
  Stall stall_;
  unsigned signs_ = 0;
  bool has_read_ = true;
  std::list<Attempt> attempts_;
  const Attempt* last_to_arrive_ = nullptr;
  /// The last iterate of the path that Newton takes with no rescue.
  State newtons_own_;
  bool first_solve_failed_ = false;
  /// NOX is left alone above this residual, unless it is stuck.
  double coasts_down_to_ = HUGE_VAL;
  int budget_ = first_budget;
  int spent_ = 0;
  /// That of the attempt whose turn it is.
  double share_ = share_beside_newton;
  bool finished_ = false;
};

}  // namespace

std::unique_ptr<Strategy> make_ladder(const Workspace& work, const LadderSetup& setup) {
  return std::make_unique<Ladder>(work, setup);
}

}  // namespace lysis
