#include "lysis/rescue/solve.hpp"

#include <NOX_Solver_Factory.H>
#include <NOX_Solver_Generic.H>
#include <NOX_StatusTest_MaxIters.H>
#include <NOX_Observer_Vector.hpp>
#include <Thyra_ModelEvaluator.hpp>

#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/overlay.hpp"
#include "lysis/core/schema.hpp"
#include "lysis/core/subdomains.hpp"
#include "lysis/core/thyra.hpp"
#include "lysis/extract/extraction.hpp"
#include "lysis/rescue/attach.hpp"
#include "nox_system.hpp"
#include "verdict.hpp"

namespace lysis {
namespace {

/// NOX's trust region applies the Jacobian of a copied group, which a copy does not own in
/// Trilinos 13.2.
class TrustRegionSafeGroup final : public NOX::Thyra::Group {
 public:
  using NOX::Thyra::Group::applyJacobian;
  using NOX::Thyra::Group::Group;
  using NOX::Thyra::Group::operator=;
  TrustRegionSafeGroup(const TrustRegionSafeGroup& source, NOX::CopyType type)
      : NOX::Thyra::Group(source, type) {}

  RCP<NOX::Abstract::Group> clone(NOX::CopyType type) const override {
    return Teuchos::rcp(new TrustRegionSafeGroup(*this, type));
  }
  ReturnType applyJacobian(const NOX::Abstract::Vector& input,
                           NOX::Abstract::Vector& result) const override {
    const_cast<TrustRegionSafeGroup*>(this)->computeJacobian();
    return NOX::Thyra::Group::applyJacobian(input, result);
  }
};

/// Sets each step's linear tolerance, which NOX reads from its list when the forcing is constant.
class Forcing final : public NOX::Observer {
 public:
  Forcing(Teuchos::ParameterList& linear_list, const ForcingOptions& options,
          const SolveRecord& record, const Verdict& verdict)
      : linear_list_(linear_list), options_(options), record_(record), verdict_(verdict) {}

  void runPreIterate(const NOX::Solver::Generic& solver) override {
    double tolerance = options_.first;
    if (solver.getNumIterations() > 0) {
      const double norm = solver.getSolutionGroup().getNormF();
      const bool near = norm <= options_.near_below && options_.near;
      tolerance = near ? *options_.near : options_.far.value_or(from_progress());
      // The last step need not go far below the goal.
      tolerance = std::max(tolerance, std::min(0.3 * verdict_.tolerance() / norm, loosest));
    }
    linear_list_.set("Tolerance", tolerance);
  }

 private:
  static constexpr double loosest = 0.1;
  static constexpr double tightest = 1e-3;

  /// Eisenstat and Walker's second choice. It passes over the first step, whose gain is often only
  /// that of meeting the boundary conditions.
  double from_progress() const {
    const std::vector<Step>& history = record_.history;
    if (history.size() < 3) return loosest;
    const double ratio = history.back().residual_norm / history[history.size() - 2].residual_norm;
    return ratio < 1 ? std::clamp(ratio * ratio, tightest, loosest) : loosest;
  }

  Teuchos::ParameterList& linear_list_;
  ForcingOptions options_;
  const SolveRecord& record_;
  const Verdict& verdict_;
};

RCP<Teuchos::ParameterList> default_nox_list(const SolverOptions& options, int rank) {
  const auto list = Teuchos::parameterList();
  const bool line_search = options.newton.globalisation == Globalisation::line_search;
  list->set("Nonlinear Solver", line_search ? "Line Search Based" : "Trust Region Based");
  list->sublist("Printing").set("Output Information", 0).set("MyPID", rank);
  list->sublist("Direction").set("Method", "Newton");
  list->sublist("Line Search").set("Method", "Polynomial");
  // By default a failed search would take the full step.
  list->sublist("Line Search")
      .sublist("Polynomial")
      .set("Interpolation Type", "Cubic")
      .set("Recovery Step Type", "Last Computed Step")
      .set("Max Iters", 20);
  return list;
}

Teuchos::ParameterList only_words(const Teuchos::ParameterList& list) {
  Teuchos::ParameterList words;
  for (auto item = list.begin(); item != list.end(); ++item) {
    const std::string& name = list.name(item);
    if (list.isSublist(name)) words.set(name, only_words(list.sublist(name)));
    if (list.isType<std::string>(name)) words.set(name, list.get<std::string>(name));
  }
  return words;
}

/// NOX has no list of its valid parameters, but writes each default that it reads. So solvers are
/// built and dropped to learn them: for our methods, for the user's, and for all the user's list.
RCP<Teuchos::ParameterList> nox_list(const SolverOptions& options, const SolveContext& context,
                                     const RCP<NOX::Abstract::Group>& group, int rank) {
  auto list = default_nox_list(options, rank);
  if (options.nox.numParams() == 0) return list;
  const auto defaults_read_for = [&](const Teuchos::ParameterList& given) {
    const auto known = Teuchos::parameterList(given);
    const auto complaints = Teuchos::rcp(new std::ostringstream);
    known->sublist("Printing").set<RCP<std::ostream>>("Error Stream", complaints);
    known->sublist("Printing").set<RCP<std::ostream>>("Output Stream", complaints);
    try {
      NOX::Solver::buildSolver(group, Teuchos::rcp(new NOX::StatusTest::MaxIters(1)), known);
    } catch (...) {
      const std::string text = compat::current_exception_text();
      throw Contradiction("nox: " + gist_of_exception(complaints->str() + " " + text), {"nox"});
    }
    return *known;
  };
  Teuchos::ParameterList methods = *list;
  overlay(methods, only_words(options.nox), defaults_read_for(*list), "nox");
  for (const std::string& key : overlay(*list, options.nox, defaults_read_for(methods), "nox")) {
    if (context.monitor.event) context.monitor.event("NOX may not use " + key);
  }
  defaults_read_for(*list);
  return list;
}

/// The block ILU finds a node's unknowns by their global indices.
int ilu_block_size(const Map& map, int fields) {
  bool aligned = true;
  for (LocalIndex row = 0; row < compat::local_size(map); ++row) {
    const GlobalIndex index = map.getGlobalElement(row) - map.getIndexBase();
    aligned = aligned && index % fields == row % fields;
  }
  return on_any_rank(*map.getComm(), !aligned) ? 1 : fields;
}

void check_equations(const Equations& equations, const Vector& x) {
  run_together(*x.getMap()->getComm(), [&] {
    if (!equations.residual || !equations.jacobian) {
      throw InputError("the equations need both a residual and a Jacobian callback");
    }
    if (equations.graph.is_null() || !equations.graph->isFillComplete()) {
      throw InputError("the equations need a fill-complete graph");
    }
  });
  if (!equations.graph->getRowMap()->isSameAs(*x.getMap())) {
    throw InputError("the vector's map is not the row map of the equations' graph");
  }
}

}  // namespace

void validate(const SolverOptions& options) {
  validate(options.rescue);
  validate(options.newton);
  validate(options.linear);
  check_extractor_name(options.rescue.extractor);
  if (options.newton.globalisation == Globalisation::trust_region &&
      options.rescue.method != Method::none) {
    throw Contradiction("newton.globalisation trust_region needs rescue.method none",
                        {"newton.globalisation"});
  }
}

SolveRecord solve(const Equations& equations, Vector& x, const SolverOptions& options,
                  const SolveContext& context) {
  const auto comm = x.getMap()->getComm();
  check_equations(equations, x);
  run_together(*comm, [&] {
    validate(options);
    check_layout(context.layout, compat::local_size(*x.getMap()));
  });
  const RCP<Model> model = make_model(equations, copy_of(x));

  const LinearSetup linear{options.linear, ilu_block_size(*x.getMap(), context.layout.fields),
                           context.meshes, options.belos, options.ifpack2};
  const auto group = Teuchos::rcp(new TrustRegionSafeGroup(
      NOX::Thyra::Vector(*model->getNominalValues().get_x()), model, model->create_W_op(),
      make_solver_factory(linear), RCP<Thyra::PreconditionerBase<double>>(),
      RCP<Thyra::PreconditionerFactoryBase<double>>()));
  const auto parameters = nox_list(options, context, group, comm->getRank());
  const auto observers = Teuchos::rcp(new NOX::ObserverVector);
  parameters->sublist("Solver Options")
      .set<RCP<NOX::Observer>>(compat::observer_keys().front(), observers);
  const RCP<Rescue> rescue = attach(*parameters, model, options.rescue, context.layout);

  bool interrupted = false;
  Monitor monitor = context.monitor;
  monitor.proceed = [&](const Progress& progress) {
    interrupted = context.monitor.proceed && !context.monitor.proceed(progress);
    return !interrupted && progress.record.newton_steps() < options.newton.max_steps;
  };
  rescue->watch(monitor);
  if (context.resume) rescue->resume(*context.resume);
  const auto verdict = Teuchos::rcp(new Verdict(options, *rescue, interrupted));

  auto& newton_list = parameters->sublist("Direction").sublist("Newton");
  auto& linear_list = newton_list.sublist("Linear Solver");
  if (!newton_list.isParameter("Forcing Term Method") && !linear_list.isParameter("Tolerance")) {
    observers->pushBack(
        Teuchos::rcp(new Forcing(linear_list, options.newton.forcing, rescue->record(), *verdict)));
  }
  const auto solver = NOX::Solver::buildSolver(group, verdict, parameters);
  solver->solve();

  const auto& solution = dynamic_cast<const NOX::Thyra::Vector&>(solver->getSolutionGroup().getX());
  SolveRecord record = rescue->record();
  x.assign(record.converged ? *as_tpetra(solution.getThyraVector()) : *rescue->best_iterate());
  if (!record.converged) {
    Vector residual(x.getMap());
    equations.residual(x, residual);
    record.residual_norm = residual.norm2();
  }
  record.reason = verdict->reason();
  return record;
}

}  // namespace lysis
