// lysis::solve with a linear solver or a preconditioner that its user brings.
#include "front.hpp"
#include "lysis/rescue/solve.hpp"

namespace lysis::test {
namespace {

SolveRecord solve_with(const LinearCallbacks& callbacks) {
  const Equations equations = front_equations(Teuchos::rcp(new Map(100, 0, world())), 100);
  Vector x(equations.graph->getRowMap());
  SolveContext context;
  context.linear = callbacks;
  SolveRecord record = solve(equations, x, {}, context);
  EXPECT_TRUE(record.converged) << record;
  EXPECT_LE(residual_norm(equations, x), 1e-8);
  return record;
}

bool fell_back(const SolveRecord& record) {
  return std::any_of(record.events.begin(), record.events.end(),
                     [](const std::string& event) { return contains(event, "Lysis's own"); });
}

TEST(UsersSolver, AnExactOneTakesOneIterationWithTheMatrixItWasSetUpFor) {
  Dense dense;
  LinearCallbacks lapack;
  lapack.set_up = [&](const RCP<const Matrix>& jacobian) { dense = gather(*jacobian); };
  lapack.solve = [&](const Matrix& /*jacobian*/, const Vector& b, Vector& x, double tolerance) {
    EXPECT_TRUE(tolerance > 0 && tolerance < 1);
    x.assign(*spread(solve_dense(dense, gather(b)), x.getMap()));
  };
  const SolveRecord record = solve_with(lapack);
  EXPECT_EQ(record.linear_iterations(), record.newton_steps());
  EXPECT_FALSE(fell_back(record));
}

TEST(UsersSolver, APreconditionerIsMadeForEachJacobian) {
  int made = 0;
  LinearCallbacks jacobi;
  jacobi.preconditioner = [&](const RCP<const Matrix>& jacobian) {
    ++made;
    const auto map = jacobian->getRowMap();
    Vector diagonal(map);
    jacobian->getLocalDiagCopy(diagonal);
    RowBuilder rows;
    for (LocalIndex row = 0; row < compat::local_size(*map); ++row) {
      rows.add(map->getGlobalElement(row), 1 / read_on_host(diagonal)(row));
      rows.end_row();
    }
    return rows.build(map, map);
  };
  const SolveRecord record = solve_with(jacobi);
  EXPECT_GE(made, record.newton_steps());
  EXPECT_GT(record.linear_iterations(), 2 * record.newton_steps());
}

TEST(UsersSolver, OneThatSolvesNothingIsFoundOutAndReplaced) {
  LinearCallbacks idle;
  idle.solve = [](const Matrix&, const Vector&, Vector&, double) {};
  EXPECT_TRUE(fell_back(solve_with(idle)));
}

TEST(UsersSolver, FaultsAreNamedOnEveryRank) {
  LinearCallbacks null;
  null.preconditioner = [](const RCP<const Matrix>& jacobian) {
    return world()->getRank() == 0 ? Teuchos::null : jacobian;
  };
  EXPECT_TRUE(contains(refusal([&] { solve_with(null); }), "gave null"));
  null.solve = [](const Matrix&, const Vector&, Vector&, double) {};
  EXPECT_TRUE(contains(refusal([&] { solve_with(null); }), "not both"));
}

}  // namespace
}  // namespace lysis::test
