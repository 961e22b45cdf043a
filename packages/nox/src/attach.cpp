#include "lysis/rescue/attach.hpp"

#include <NOX_Solver_LineSearchBased.H>
#include <NOX_Observer_Vector.hpp>
#include <Thyra_ModelEvaluator.hpp>

#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/schema.hpp"
#include "lysis/core/thyra.hpp"
#include "lysis/methods/strategy.hpp"
#include "lysis/nox/nox_system.hpp"

namespace lysis {
namespace {

/// NOX offers its observers no other way to replace the iterate.
NOX::Thyra::Group& group_of(const NOX::Solver::Generic& solver) {
  const auto* group = dynamic_cast<const NOX::Thyra::Group*>(&solver.getSolutionGroup());
  if (group == nullptr) {
    throw InputError("Lysis needs a NOX::Thyra::Group; Epetra and LOCA groups are not supported");
  }
  return const_cast<NOX::Thyra::Group&>(*group);
}

const NOX::Solver::LineSearchBased* with_line_search(const NOX::Solver::Generic& solver) {
  return dynamic_cast<const NOX::Solver::LineSearchBased*>(&solver);
}

class NoxRescue final : public Rescue {
 public:
  NoxRescue(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout)
      : options_(options),
        layout_(layout),
        map_(map),
        extraction_(make_extraction(map, layout, options)) {}

  const SolveRecord& record() const override { return journal_.record(); }
  RCP<const Vector> best_iterate() const override { return journal_.best().x; }
  void watch(Monitor monitor) override { monitor_ = std::move(monitor); }
  void resume(Progress progress) override { resumed_ = std::move(progress); }

  void runPreSolve(const NOX::Solver::Generic& solver) override { begin(solver); }

  // A host that calls step() itself never passes through runPreSolve.
  void runPreIterate(const NOX::Solver::Generic& solver) override {
    if (solver.getNumIterations() == 0 && !at_start_) begin(solver);
    at_start_ = false;
  }

  // Only from this hook does the status test see a replaced iterate at once.
  void runPostSolutionUpdate(const NOX::Solver::Generic& solver) override {
    if (const auto* searching = with_line_search(solver)) {
      after_step(group_of(solver), searching->getStepSize());
    }
  }

  void runPostIterate(const NOX::Solver::Generic& solver) override {
    const bool stepped = solver.getNumIterations() > steps_;
    if (stepped && with_line_search(solver) == nullptr) after_step(group_of(solver), 1);
    if (solver.getStatus() != NOX::StatusTest::Unconverged) finish(solver);
  }

  void runPostSolve(const NOX::Solver::Generic& solver) override { finish(solver); }

 private:
  void begin(const NOX::Solver::Generic& solver) {
    NOX::Thyra::Group& group = group_of(solver);
    if (options_.method != Method::none) {
      if (with_line_search(solver) == nullptr) {
        throw InputError("Lysis rescues only NOX's \"Line Search Based\" solver");
      }
      as_matrix(group.getJacobianOperator());
    }
    Progress progress = std::exchange(resumed_, {});
    if (!progress.iterate.is_null()) set_iterate(group, *progress.iterate);
    const State start = state_of(group);
    follow_map(start.x->getMap());
    system_ = std::make_unique<NoxSystem>(group);
    const State origin = progress.origin.is_null() ? start : system_->evaluate(progress.origin);
    progress.origin = origin.x;
    progress.record.initial_residual_norm = origin.norm;
    progress.record.converged = false;
    if (options_.method == Method::none || options_.method == Method::elimination) {
      progress.path.reset();
    }
    const auto path = progress.path;
    journal_ = Journal(monitor_, std::move(progress));
    journal_.add(Phase::start, start, 0, {true, 0});
    journal_.offer(start);
    steps_ = 0;
    at_start_ = true;
    replaced_ = record().rescued_by != "none";

    const Workspace work{*system_, *extraction_, journal_, options_, layout_.fields};
    strategy_.reset();
    if (options_.method == Method::elimination) {
      strategy_ = make_windowed_strategy(work);
    } else if (options_.method != Method::none) {
      strategy_ = make_automatic_strategy(work, origin);
    }
    if (std::isfinite(start.norm)) consult(group, [&] { return strategy_->begin(start, path); });
  }

  /// A host may refine or rebalance its mesh between solves.
  void follow_map(const RCP<const Map>& map) {
    if (map->isSameAs(*map_)) return;
    extraction_ = make_extraction(map, layout_, options_);
    map_ = map;
  }

  void after_step(NOX::Thyra::Group& group, double step_length) {
    ++steps_;
    const State state = state_of(group);
    journal_.add(replaced_ ? Phase::restarted : Phase::newton, state, step_length,
                 last_linear_solve(group));
    journal_.offer(state);
    consult(group, [&] { return strategy_->after_step(state, step_length); });
  }

  /// The strategy works on copies, so a failure leaves the host's iterate as it was.
  void consult(NOX::Thyra::Group& group, const std::function<std::optional<Replacement>()>& ask) {
    if (!strategy_ || journal_.stopped()) return;
    std::optional<Replacement> replacement;
    try {
      replacement = ask();
    } catch (const Error& error) {
      strategy_.reset();
      journal_.set_path(std::nullopt);
      journal_.note(std::string("the rescue failed, and Newton goes on alone: ") + error.what());
    }
    if (!replacement) return;
    set_iterate(group, *replacement->state.x);
    group.computeF();
    replaced_ = true;
    journal_.record().rescued_by = replacement->mechanism;
  }

  void finish(const NOX::Solver::Generic& solver) {
    if (!system_) return;
    NOX::Thyra::Group& group = group_of(solver);
    SolveRecord& record = journal_.record();
    record.converged = solver.getStatus() == NOX::StatusTest::Converged;
    record.residual_norm = state_of(group).norm;
    record.reason = record.converged ? "converged: the host's status test was met"
                                     : "stopped: NOX or the host's status test ended the solve";
    if (!record.converged) {
      record.rescued_by = "none";
      // A solve that the rescue never touched ends exactly as the host's would have.
      if (!record.events.empty() && !(record.residual_norm <= journal_.best().norm)) {
        set_iterate(group, *journal_.best().x);
        record.residual_norm = state_of(group).norm;
      }
    }
    record.seconds = journal_.seconds();
    strategy_.reset();
    system_.reset();
  }

  RescueOptions options_;
  Layout layout_;
  RCP<const Map> map_;
  std::unique_ptr<Extraction> extraction_;
  Monitor monitor_;
  Progress resumed_;
  Journal journal_;
  std::unique_ptr<NoxSystem> system_;
  std::unique_ptr<Strategy> strategy_;
  int steps_ = 0;
  bool at_start_ = false;
  bool replaced_ = false;
};

/// The host's observer and then a rescue.
class Chain final : public NOX::ObserverVector {
 public:
  Chain(const RCP<NOX::Observer>& host, const RCP<Rescue>& rescue) : host_(host) {
    pushBack(host);
    pushBack(rescue);
  }
  const RCP<NOX::Observer>& host() const { return host_; }

 private:
  RCP<NOX::Observer> host_;
};

/// Drops the rescue of an earlier attach(), or two would answer the same stall.
RCP<NOX::Observer> chained(RCP<NOX::Observer> held, const RCP<Rescue>& rescue) {
  if (const auto earlier = Teuchos::rcp_dynamic_cast<Chain>(held); !earlier.is_null()) {
    held = earlier->host();
  }
  if (held.is_null() || dynamic_cast<Rescue*>(held.get()) != nullptr) return rescue;
  return Teuchos::rcp(new Chain(held, rescue));
}

}  // namespace

RCP<Rescue> make_rescue(const RCP<const Model>& model, const RescueOptions& options,
                        const Layout& layout) {
  if (model.is_null()) throw InputError("the model is null");
  const auto map = map_of(*model);
  run_together(*map->getComm(), [&] { validate(options); });
  return Teuchos::rcp(new NoxRescue(map, options, layout));
}

RCP<Rescue> attach(Teuchos::ParameterList& nox_parameters, const RCP<const Model>& model,
                   const RescueOptions& options, const Layout& layout) {
  const std::string solver_key = "Nonlinear Solver";
  if (options.method != Method::none && nox_parameters.isType<std::string>(solver_key) &&
      nox_parameters.get<std::string>(solver_key) != "Line Search Based") {
    throw InputError("Lysis rescues only NOX's \"Line Search Based\" solver, and the list has \"" +
                     nox_parameters.get<std::string>(solver_key) + "\"");
  }
  RCP<Rescue> rescue = make_rescue(model, options, layout);
  Teuchos::ParameterList& list = nox_parameters.sublist("Solver Options");
  for (const std::string& key : compat::observer_keys()) {
    if (!list.isParameter(key)) continue;
    if (!list.isType<RCP<NOX::Observer>>(key)) {
      throw InputError("\"" + key + "\" holds something other than an RCP<NOX::Observer>");
    }
    list.set(key, chained(list.get<RCP<NOX::Observer>>(key), rescue));
    return rescue;
  }
  list.set<RCP<NOX::Observer>>(compat::observer_keys().front(), rescue);
  return rescue;
}

}  // namespace lysis
