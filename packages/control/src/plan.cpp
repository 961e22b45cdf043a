#include "lysis/control/plan.hpp"

#include <map>

#include "lysis/control/newton.hpp"
#include "lysis/control/parameters.hpp"
#include "lysis/control/plausibility.hpp"
#include "lysis/core/error.hpp"

namespace lysis {
namespace {

/// How often a method may start again from a new stall.
LYSIS_CONSTANT(most_starts, 10);
/// States that differ by less than this share of each field belong to one root.
LYSIS_CONSTANT(near_root, 1e-3);
/// The fewest steps that the search for a more plausible root may take.
LYSIS_CONSTANT(shortest_search, 120);

class Runner {
 public:
  Runner(const Workspace& work, Stall stall) : work_(work), stall_(std::move(stall)) {}

  /// Returns the first run of Newton's that ends. It may be called again, for another.
  std::optional<NewtonRun> walk(const std::vector<PlanEntry>& entries) {
    const auto is_open = [&](const PlanEntry& entry) {
      return attempts_[entry.key].method && entry.share > 0;
    };
    while (!work_.tracker.is_stopped() && spent_ < max_steps_) {
      const auto next = std::find_if(entries.begin(), entries.end(), [&](const PlanEntry& entry) {
        return start_if_due(entry) || (is_open(entry) && steps_left(entry) > 0);
      });
      if (next != entries.end()) {
        if (auto ended = run(*next)) return ended;
      } else if (std::any_of(entries.begin(), entries.end(), is_open)) {
        round_steps_ *= work_.options.budget.growth;
        for (auto& [key, attempt] : attempts_) attempt.spent_in_round = 0;
      } else {
        break;
      }
    }
    return std::nullopt;
  }

  std::optional<NewtonRun> resume(const PlanEntry& entry, const Progress& progress) {
    const State state = work_.system.evaluate(progress.iterate);
    Stall reached{stall_.origin, NewtonHistory(state).window(), stall_.own_path};
    reached.path = progress.path;
    if (!progress.rescue.vectors.empty()) reached.slope = progress.rescue.vectors.front();
    reached.field = progress.rescue.field;
    start(entry, reached, state);
    return run(entry);
  }

  /// From now on, the methods may take twice the steps that they have taken.
  void limit_further_search() {
    max_steps_ = std::min(max_steps_, spent_ + std::max(2 * spent_, shortest_search));
  }

 private:
  struct Attempt {
    /// Null before its start and after its end.
    std::unique_ptr<RescueMethod> method;
    int starts = 0;
    double starting_norm = HUGE_VAL;
    /// It starts again from a residual that is this share of that.
    double wanted_fall = 1;
    /// Its number in the log.
    std::size_t number = 0;
    double spent_in_round = 0;
  };

  bool start_if_due(const PlanEntry& entry) {
    const Attempt& attempt = attempts_[entry.key];
    const State& state = entry.start.of(stall_);
    const bool is_due = attempt.starts < most_starts &&
                        state.norm < attempt.wanted_fall * attempt.starting_norm &&
                        (entry.suits == nullptr || entry.suits(work_, stall_));
    if (is_due) start(entry, stall_, state);
    return is_due;
  }

  void start(const PlanEntry& entry, const Stall& stall, const State& state) {
    Attempt& attempt = attempts_[entry.key];
    work_.log.note(title_of(entry) + " takes over");
    attempt = {entry.make(work_, stall, state), attempt.starts + 1, entry.start.of(stall).norm,
               parameter::great_fall, work_.log.add_attempt(entry.name, entry.start.name)};
  }

  double steps_left(const PlanEntry& entry) {
    return entry.share * round_steps_ - attempts_[entry.key].spent_in_round;
  }

  std::optional<NewtonRun> run(const PlanEntry& entry) {
    Attempt& attempt = attempts_[entry.key];
    RescueMethod& method = *attempt.method;
    const double before = method.cost();
    const double left = max_steps_ - spent_;
    if (before > 0) work_.log.note(title_of(entry) + " goes on");
    work_.tracker.set_method(entry.name, {entry.key});
    work_.log.begin_attempt(attempt.number);
    const MethodResult result = method.run({std::min(steps_left(entry), left), left});
    work_.log.end_attempt(!result.reason.empty() ? result.reason
                          : result.state         ? "it reached a state for Newton to go on from"
                                                 : "it was still at work when its steps ran out");
    spent_ += method.cost() - before;
    attempt.spent_in_round += method.cost() - before;
    if (!result.reason.empty()) work_.log.note(title_of(entry) + " ends: " + result.reason);

    std::unique_ptr<RescueMethod> newton;
    if (result.state) {
      attempt.wanted_fall = 1 - parameter::fair_gain;
      if (result.replaces_guess) work_.log.set_origin(stall_.origin = *result.state);
      newton = make_newton(work_, *result.state, method.credit(entry.name));
      newton->run({0, HUGE_VAL});
    }
    auto ended = end_or_new_stall((newton ? *newton : method).newton_run());
    const bool goes_on = result.state ? method.can_improve_its_result() : result.reason.empty();
    if (ended || !goes_on) attempt.method.reset();
    return ended;
  }

  std::optional<NewtonRun> end_or_new_stall(const NewtonRun* newton) {
    if (newton != nullptr && newton->has_ended) return *newton;
    if (newton == nullptr || work_.tracker.is_stopped()) return std::nullopt;
    Stall next = stall_of(newton->history, stall_.origin, work_.fields);
    next.own_path = stall_.own_path;
    if (newton != next.own_path.get()) {
      work_.log.add_stall(newton->history.last().norm);
      next.credit = newton->credit;
      next.guess_is_unusable = false;
    }
    stall_ = std::move(next);
    return std::nullopt;
  }

  static std::string title_of(const PlanEntry& entry) {
    return entry.name + " from the " + entry.start.name;
  }

  const Workspace& work_;
  Stall stall_;
  std::map<std::string, Attempt> attempts_;
  double round_steps_ = work_.options.budget.first;
  double max_steps_ = work_.options.budget.max_steps;
  double spent_ = 0;
};

bool can_run(const PlanEntry& entry, const Workspace& work) {
  const unsigned lacking = entry.needs & ~work.system.capabilities();
  const bool lacks_load = (lacking & Capability::load) != 0;
  // Most users have no load to give, and need not hear of it.
  if (lacking != 0 && !(lacks_load && work.options.methods.empty())) {
    work.log.skip(entry.name, lacks_load ? "a callback that sets the load"
                              : (lacking & Capability::entries) != 0 ? "the entries of its vectors"
                              : (lacking & Capability::rows) != 0    ? "the Jacobian's rows"
                                                                  : "solves with any right side");
  }
  return lacking == 0;
}

std::optional<NewtonRun> next_root(Runner& runner, const Plan& plan) {
  auto ended = runner.walk(plan.rounds);
  return ended ? ended : runner.walk(plan.last);
}

/// The first root stands unless another is found that shows no such signs.
PlanResult more_plausible_than(const PlanResult& first, Runner& runner, Plan plan,
                               const Workspace& work, const State& guess) {
  work.log.note(first.newton->credit + " has found a root, but " + first.signs->front() +
                "; the rescue looks further");
  runner.limit_further_search();
  plan.rounds.insert(plan.rounds.begin(), plan.after_implausible_root.begin(),
                     plan.after_implausible_root.end());
  try {
    while (const auto other = next_root(runner, plan)) {
      if (!other->is_accepted) continue;
      const State& root = other->history.last();
      const AnyVector gap = step_from(root.x, 1, first.newton->history.last().x);
      if (relative_step_norm(gap, root.x, work.fields) < near_root) break;
      const auto signs = signs_of_wrong_root(work, guess, root, Scrutiny::full);
      if (signs.empty()) return {other, signs};
    }
  } catch (const Error&) {
    work.system.set_load(1);
  }
  work.log.note("no other root was found, and the first one stands");
  return first;
}

}  // namespace

const PlanEntry* Plan::find(const std::string& key) const {
  for (const auto* list : {&rounds, &last}) {
    for (const PlanEntry& entry : *list) {
      if (entry.key == key) return &entry;
    }
  }
  return nullptr;
}

Plan Plan::only(const std::function<bool(const PlanEntry&)>& is_wanted) const {
  Plan part = *this;
  for (auto* list : {&part.rounds, &part.last, &part.after_implausible_root})
    list->erase(std::remove_if(list->begin(), list->end(), std::not_fn(is_wanted)), list->end());
  return part;
}

Stall stall_of(const NewtonHistory& history, const State& origin, const Fields& fields) {
  const NewtonStep& step = history.last_step();
  Stall stall{origin, history.window()};
  stall.guess_is_unusable = history.start_is_unusable();
  stall.follows_one_good_step = history.steps() == 2 && history.first_norm() == origin.norm &&
                                stall.window.iterates.size() == 2;
  stall.is_near_root = !step.direction.is_null() && step.linear.converged &&
                       relative_step_norm(step.direction, history.last().x, fields) < near_root;
  return stall;
}

PlanResult run_plan(const Plan& plan, const Workspace& work, const Stall& stall,
                    const Progress& resumed) {
  const Plan usable = plan.only([&](const PlanEntry& entry) { return can_run(entry, work); });
  Runner runner(work, stall);
  PlanResult result;
  if (const PlanEntry* const entry = usable.find(resumed.rescue.method))
    result.newton = runner.resume(*entry, resumed);
  if (!result.newton) result.newton = next_root(runner, usable);
  if (!result.newton && !work.tracker.is_stopped())
    work.log.note("no rescue is left to try, and Newton goes on alone");
  // The root of Newton's own path is the one that the user would have had without a rescue.
  if (!result.newton || !result.newton->is_accepted || stall.own_path->has_ended) return result;
  result.signs =
      signs_of_wrong_root(work, stall.origin, result.newton->history.last(), Scrutiny::full);
  return result.signs->empty() ? result
                               : more_plausible_than(result, runner, usable, work, stall.origin);
}

}  // namespace lysis
