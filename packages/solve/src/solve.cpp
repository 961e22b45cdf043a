#include "lysis/rescue/solve.hpp"

#include <NOX_Solver_Factory.H>
#include <NOX_Solver_Generic.H>
#include <NOX_Thyra_Group.H>
#include <NOX_Observer_Vector.hpp>
#include <Thyra_ModelEvaluator.hpp>

#include "forcing.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/schema.hpp"
#include "lysis/core/subdomains.hpp"
#include "lysis/core/thyra.hpp"
#include "lysis/extract/extraction.hpp"
#include "nox_list.hpp"
#include "own_rescue.hpp"
#include "safe_steps.hpp"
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

void check_context(const SolveContext& context, LocalIndex rows) {
  check_layout(context.layout, rows);
  const LinearCallbacks& linear = context.linear;
  if (linear.solve && linear.preconditioner) {
    throw InputError("give a linear solver or a preconditioner, and not both");
  }
  if (linear.set_up && !linear.solve && !linear.preconditioner) {
    throw InputError("a linear set_up callback needs a solver or a preconditioner");
  }
  const auto has_rows = [](const RCP<const MultiVector>& vectors, LocalIndex count) {
    return vectors.is_null() || compat::local_size(*vectors->getMap()) == count;
  };
  if (!has_rows(context.near_null_space, rows)) {
    throw InputError("the near-null space needs a row for each unknown of this rank");
  }
  if (!has_rows(context.coordinates, rows / context.layout.fields)) {
    throw InputError("the coordinates need a row for each node of this rank");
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
    check_context(context, compat::local_size(*x.getMap()));
  });
  const auto rescue =
      Teuchos::rcp(new OwnRescue(x.getMap(), options.rescue, context.layout, options.newton));
  rescue->use_rows(equations.rows);
  const auto note = [&](const std::string& event) { rescue->journal().note_once(event); };
  SafeSteps safe_steps(note);
  const RCP<Model> model = make_model(safe_steps.guarding(equations), copy_of(x));

  LinearSetup linear{options.linear,     ilu_block_size(*x.getMap(), context.layout.fields),
                     context.meshes,     options.belos,
                     options.ifpack2,    note,
                     context.linear,     context.near_null_space,
                     context.coordinates};
  // The paper's method cuts its solves short on purpose.
  if (options.rescue.method == Method::elimination) linear.options.recover = false;
  std::optional<int> iteration_limit;
  const auto group = Teuchos::rcp(new TrustRegionSafeGroup(
      NOX::Thyra::Vector(*model->getNominalValues().get_x()), model, model->create_W_op(),
      make_solver_factory(linear, [&] { return iteration_limit; }),
      RCP<Thyra::PreconditionerBase<double>>(), RCP<Thyra::PreconditionerFactoryBase<double>>()));
  const auto parameters = nox_list(options, context, group, comm->getRank());
  const auto observers = Teuchos::rcp(new NOX::ObserverVector);
  parameters->sublist("Solver Options")
      .set<RCP<NOX::Observer>>(compat::observer_keys.front(), observers);
  observers->pushBack(rescue);
  safe_steps.wrap_line_search(parameters->sublist("Line Search"));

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
        Teuchos::rcp(new Forcing(linear_list, iteration_limit, options.newton.forcing, *rescue)));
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
