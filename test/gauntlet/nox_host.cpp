#include "nox_host.hpp"

#include <NOX.H>
#include <NOX_Thyra.H>

#include <Thyra_DefaultModelEvaluatorWithSolveFactory.hpp>

#include "lysis/core/fields.hpp"
#include "lysis/core/thyra.hpp"
#include "lysis/core/views.hpp"
#include "lysis/linear/linear_solver.hpp"

namespace lysis::gauntlet {
namespace {

constexpr int most_host_steps = 50;

/// A small residual alone passes wrong answers, and so does a small step alone. This wants both.
RCP<NOX::StatusTest::Generic> tight_tests(double tolerance) {
  using namespace NOX::StatusTest;
  const auto converged = Teuchos::rcp(new Combo(Combo::AND));
  converged->addStatusTest(Teuchos::rcp(new NormF(tolerance, NormF::Unscaled)));
  converged->addStatusTest(Teuchos::rcp(new NormWRMS(1e-6, 1e-10, 1, 1, 0)));
  const auto tests = Teuchos::rcp(new Combo(Combo::OR, converged));
  tests->addStatusTest(Teuchos::rcp(new FiniteValue));
  tests->addStatusTest(Teuchos::rcp(new MaxIters(most_host_steps)));
  return tests;
}

}  // namespace

SolveRecord solve_in_nox_host(const Equations& equations, Vector& x, const SolverOptions& options,
                              const SolveContext& context, double attainable_norm,
                              std::optional<double> tolerance) {
  LinearSetup linear;
  linear.options = options.linear;
  linear.fields = context.layout.fields;
  const auto model = Teuchos::rcp(new Thyra::DefaultModelEvaluatorWithSolveFactory<double>(
      make_model(equations, copy_of(x)), make_solver_factory(linear)));
  const auto list = Teuchos::parameterList();
  list->sublist("Printing")
      .set("Output Information", 0)
      .set<RCP<std::ostream>>("Output Stream", Teuchos::rcp(new Teuchos::oblackholestream));
  list->sublist("Line Search").set("Method", "Polynomial");
  list->sublist("Direction").sublist("Newton").sublist("Linear Solver").set("Tolerance", 1e-4);
  const auto rescue = attach(*list, options.rescue, context.layout);
  rescue->watch(context.monitor);

  const auto group =
      Teuchos::rcp(new NOX::Thyra::Group(NOX::Thyra::Vector(*as_thyra(copy_of(x))), model));
  group->computeF();
  const double usual = std::max({1e-8, 1e-8 * group->getNormF(), attainable_norm});
  const auto solver = NOX::Solver::buildSolver(group, tight_tests(tolerance.value_or(usual)), list);
  try {
    solver->solve();
  } catch (...) {
    // A throw that could not be rescued, which the record tells of.
    return rescue->record();
  }
  x.assign(*as_tpetra(dynamic_cast<const NOX::Thyra::Vector&>(group->getX()).getThyraVector()));
  return rescue->record();
}

}  // namespace lysis::gauntlet
