// What elimination chooses for its bad subset, and what that is worth.
#include "attempt.hpp"
#include "support/support.hpp"

namespace lysis::gauntlet {
namespace {

constexpr int cells = 400;
constexpr int front_zone = 100;

/// A front enters the first cells. All the rest are linear, and hold a far larger residual, which
/// Newton's short steps hardly reduce.
Case front_beside_a_load() {
  const auto equation = [](int i, const Unknowns& u) -> Number {
    if (i >= front_zone) return u(i) - 30 * (2 + std::sin(i));
    const auto potential = [&](int k) -> Number { return u(k) * abs(u(k)); };
    const Number inflow = i == 0 ? Number(1 - potential(0)) : Number(0);
    return u(i) + 300 * (line_laplacian(i, front_zone, potential) - inflow);
  };
  Case problem{"front beside a load", 1, Column(cells), equation, {}};
  problem.is_right = [problem](const Column& x) { return is_root(problem, x); };
  return problem;
}

struct Choice {
  Attempt result;
  /// The first bad subset.
  Column bad;
};

Choice choice_of(const Case& problem, const std::string& extractor) {
  SolverOptions options;
  options.rescue.extractor = extractor;
  options.rescue.safeguard = Safeguard::none;
  Choice choice;
  Monitor monitor;
  monitor.selection = [&](const Vector& /*raw*/, const Vector& /*extracted*/, const Vector& bad) {
    if (choice.bad.empty()) choice.bad = test::gather(bad);
  };
  choice.result = attempt(problem, options, monitor);
  EXPECT_TRUE(problem.is_right(choice.result.x)) << extractor << '\n' << choice.result.record;
  return choice;
}

TEST(Learning, FindsTheFrontWhereTheRawResidualShowsOnlyTheLoad) {
  const Choice raw = choice_of(front_beside_a_load(), "raw");
  const Choice learned = choice_of(front_beside_a_load(), "pca");
  const auto on_the_load = [](const Column& bad) {
    return std::count(bad.begin() + front_zone, bad.end(), 1.0);
  };
  ASSERT_FALSE(raw.bad.empty() || learned.bad.empty());
  EXPECT_GT(on_the_load(raw.bad), 200);
  EXPECT_EQ(on_the_load(learned.bad), 0);
  EXPECT_EQ(learned.bad[1], 1);
  EXPECT_EQ(learned.result.record.rescued_by, "elimination");
  EXPECT_LT(2 * learned.result.record.newton_steps(), raw.result.record.newton_steps());
}

TEST(Learning, AFrontInOneOfTwoFieldsIsEliminatedInASmallRegion) {
  for (const Case& problem : study_cases()) {
    if (problem.name != "two-phase, 2") continue;
    Column chosen;
    Column kept;
    Monitor monitor;
    monitor.selection = [&](const Vector& /*raw*/, const Vector& /*extracted*/, const Vector& bad) {
      chosen = test::gather(bad);
    };
    monitor.event = [&](const std::string& event) {
      if (kept.empty() && test::contains(event, "it is kept")) kept = chosen;
    };
    const Attempt result = attempt(problem, {}, monitor);
    EXPECT_TRUE(problem.is_right(result.x));
    EXPECT_EQ(result.record.rescued_by, "elimination");
    const auto bad = std::count(kept.begin(), kept.end(), 1);
    EXPECT_GT(bad, 0);
    EXPECT_LT(bad, problem.size() / 5);
  }
}

}  // namespace
}  // namespace lysis::gauntlet
