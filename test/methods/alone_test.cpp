// Each method, asked for alone, does the work on a problem that Newton does not solve.
#include "gauntlet/attempt.hpp"
#include "support/support.hpp"

namespace lysis::test {
namespace {

using gauntlet::Number;
using gauntlet::Unknowns;

/// Newton ends in a valley of the residual near 0.82, and the one root is near -1.77.
gauntlet::Case valley() {
  const auto equation = [](int i, const Unknowns& x) -> Number {
    return 20 * gauntlet::line_laplacian(i, 6, x) + pow(x(i), 3) - 2 * x(i) + 2;
  };
  return {"valley", 1, {1.4, 1.44, 1.48, 1.52, 1.56, 1.6}, equation,
          [](const Column& x) { return distance(x, Column(6, -1.7692923542386314)) < 1e-6; }};
}

gauntlet::Case problem_for(const std::string& method) {
  const std::map<std::string, std::string> users{{"perturbation", "drag"}, {"trust_region", "diode"}, {"damping", "obstacle"},
      {"homotopy", "ignition"}, {"continuation", "obstacle"}, {"full_steps", "obstacle"}, {"elimination", "obstacle"}};
  return users.count(method) > 0 ? gauntlet::named(users.at(method)) : valley();
}

SolverOptions asking_for(const std::string& method) {
  SolverOptions options;
  options.rescue.methods = {method};
  return options;
}

class Alone : public testing::TestWithParam<std::string> {};

TEST_P(Alone, DoesTheWorkThatNewtonCannot) {
  const gauntlet::Case problem = problem_for(GetParam());
  SolverOptions plain;
  plain.rescue.method = Method::none;
  EXPECT_FALSE(gauntlet::attempt(problem, plain).record.converged);
  const gauntlet::Attempt result = gauntlet::attempt(problem, asking_for(GetParam()));
  EXPECT_TRUE(result.record.converged && problem.is_right(result.x)) << result.record;
  EXPECT_EQ(result.record.rescued_by, GetParam());
  for (const Step& step : result.record.history) EXPECT_TRUE(step.method.empty() || step.method == GetParam());
}

INSTANTIATE_TEST_SUITE_P(Methods, Alone, testing::Values("perturbation", "energy_search", "elimination", "continuation",
                                         "trust_region", "homotopy", "arclength", "damping", "pseudo_time", "full_steps"),
                         [](const auto& method) { return method.param; });

// Under the whole load, the residual falls away from the root at the guess.
TEST(AloneWithALoad, LoadSteppingDoesTheWork) {
  double load = 1;
  const auto equation = [&load](int i, const Unknowns& x) -> Number {
    const Number gap = x(i) - 30 * load;
    return gauntlet::line_laplacian(i, 6, x) + gap / (1 + gap * gap / 100);
  };
  Equations equations = gauntlet::equations_of({"", 1, Column(6), equation, {}}, world());
  equations.set_load = [&](double share) { load = share; };
  for (const char* const method : {"newton", "load_stepping"}) {
    Vector x(equations.graph->getRowMap());
    SolverOptions options = asking_for(method);
    options.newton.max_steps = 100;
    options.newton.stall_steps = 2;
    const SolveRecord record = solve(equations, x, options);
    EXPECT_EQ(record.converged && std::abs(x.meanValue() - 30) < 1e-6, record.rescued_by == "load_stepping") << record;
    EXPECT_EQ(record.converged, method != std::string("newton")) << record;
  }
}

}  // namespace
}  // namespace lysis::test
