#include "lysis/rescue/safeguard.hpp"

#include "lysis/core/format.hpp"

namespace lysis {
namespace {
double knob(const char* name, double value) { return getenv(name) ? atof(getenv(name)) : value; }
}  // namespace

const char* name_of(Safeguard safeguard) {
  constexpr const char* names[] = {"trust_region", "homotopy", "pseudo_time", "none"};
  return names[static_cast<int>(safeguard)];
}

std::optional<State> trust_region(System& system, Journal& journal, const State& origin) {
  State state = origin;
  Vector s(origin.x->getMap());
  double radius = 0;
  for (int step = 0; step < 100 && !journal.stopped(); ++step) {
    system.jacobian(*state.x);
    const auto linear = system.solve(*state.f, s, knob("TRTOL", 1e-3), std::nullopt);
    const double size = s.norm2();
    if (step == 0) radius = knob("R0", 0.002) * size;
    while (true) {
      const double length = std::min(1.0, radius / size);
      if (length < 1e-6) return std::nullopt;
      const State trial = system.evaluate(step_from(*state.x, length, s));
      const double q = trial.norm / state.norm;
      const double ratio = (1 - q * q) / (1 - (1 - length) * (1 - length));
      radius = length * size * (ratio > 0.75 ? 2 : ratio > 0.25 ? 0.75 : 0.3);
      if (!(ratio > 1e-4)) continue;
      const bool done = length == 1 && q < 0.1 && journal.record().history.back().step_length == 1 && step > 0;
      state = trial;
      journal.add(Phase::safeguard, state, length, linear);
      journal.offer(state);
      if (done) return state;
      break;
    }
  }
  return std::nullopt;
}

std::optional<State> pseudo_time(System& system, Journal& journal, const State& start) {
  State state = start;
  const auto map = start.x->getMap();
  Vector s(map), d1(map), rows(map);
  // Nonlinear rows: those whose Jacobian differs between two states.
  s.randomize();
  system.jacobian(*start.x).apply(s, d1);
  Vector probe(map);
  probe.randomize();
  system.jacobian(*step_from(*start.x, 1e-3, probe)).apply(s, rows);
  rows.update(-1, d1, 1);
  double dt = 2;
  const double area = 1.0 / (map->getGlobalNumElements() / knob("FIELDS", 3));
  for (int step = 0; step < 100 && !journal.stopped(); ++step) {
    const Matrix& j = system.jacobian(*state.x);
    {
      const auto local = j.getLocalMatrixHost();
      const auto nonlinear = read_on_host(rows);
      for (int r = 0; r < (int)nonlinear.extent(0); ++r)
        for (auto k = local.graph.row_map(r); k < local.graph.row_map(r + 1); ++k)
          if (local.graph.entries(k) == r && nonlinear(r) != 0) local.values(k) += area / dt;
    }
    const auto linear = system.solve(*state.f, s, 1e-3, std::nullopt);
    const State trial = system.evaluate(step_from(*state.x, 1, s));
    const bool ok = trial.norm < 1.5 * state.norm;
    const double q = trial.norm / state.norm;
    if (ok) state = trial;
    journal.add(Phase::safeguard, state, ok ? 1 : 0, linear);
    journal.offer(state);
    dt *= ok ? (q < 1 ? 2 : 1) : 0.25;
    if (ok && q < 0.1 && dt > 1000) return state;
  }
  return std::nullopt;
}

namespace {

/// A residual says little about the error where equations differ in scale, so this is tight.
constexpr double step_tolerance = 1e-3;
constexpr double estimate_tolerance = 0.1;
const double first_stride = knob("T0", 0.005);
constexpr int most_steps = 100;

// A step's contraction is the size of the correction that it leaves, over its own. Unlike a ratio
// of residuals it does not depend on how the equations are scaled.
const double aimed_contraction = knob("TARGET", 0.5);
constexpr double largest_contraction = 1;
constexpr double newton_contraction = 0.25;

struct Point {
  State state;
  PathPosition position;
};

struct Trial {
  State state;
  double contraction;
  LinearResult linear;
};

/// One Newton step for F(x) = remaining * F(origin). It both advances along the path and corrects
/// what the last step left.
Trial step_towards(System& system, const Matrix& jacobian, const State& from, double remaining,
                   const Vector& origin_residual) {
  Vector step(from.x->getMap());
  LinearResult linear = system.solve(*step_from(*from.f, remaining, origin_residual), step,
                                     step_tolerance, std::nullopt);
  const State state = system.evaluate(step_from(*from.x, 1, step));
  if (!std::isfinite(state.norm)) return {state, HUGE_VAL, linear};

  // Only what the linear model missed, or the linear solver's own error would count as curvature.
  const auto missed = step_from(*state.f, 1, *from.f);
  jacobian.apply(step, *missed, Teuchos::NO_TRANS, 1, 1);
  Vector correction(from.x->getMap());
  linear.iterations += system.solve(*missed, correction, estimate_tolerance, std::nullopt).iterations;
  const double size = step.norm2();
  return {state, size > 0 ? correction.norm2() / size : HUGE_VAL, linear};
}

double stride_factor(double contraction) {
  const double most = contraction < aimed_contraction / 10 ? 4 : knob("GROW", 2);
  return std::clamp(aimed_contraction / contraction, 0.05, most);
}

}  // namespace

std::optional<State> follow_homotopy(System& system, Journal& journal, const State& origin,
                                     const State& start, PathPosition position) {
  if (position.stride == 0) position.stride = first_stride;
  Point here{start, position};
  Point before{origin, {0, first_stride}};
  const Matrix* jacobian = nullptr;
  double rejected = HUGE_VAL;
  for (int step = 0; step < most_steps && !journal.stopped(); ++step) {
    auto& [reached, stride] = here.position;
    if (stride < 1e-4 * reached || stride < 1e-12) break;
    if (jacobian == nullptr) jacobian = &system.jacobian(*here.state.x);
    // A stride is stretched a little, if that spares a short last one.
    double goal = reached + 1.25 * stride < 1 ? reached + stride : 1;
    // A state that was handed over may come from another mesh, and must first regain the path.
    if (step == 0 && reached > 0) goal = reached;
    const Trial trial = step_towards(system, *jacobian, here.state, 1 - goal, *origin.f);
    if (getenv("DBG") && origin.x->getMap()->getComm()->getRank() == 0) printf("   t %.4f -> %.4f theta %.3f its %d\n", reached, goal, trial.contraction, trial.linear.iterations);
    const double taken = goal - reached;
    const bool accepted = trial.contraction < largest_contraction;
    if (accepted) {
      if (taken > 0) before = {here.state, {reached, taken}};
      here = {trial.state, {goal, taken > 0 ? taken * stride_factor(trial.contraction) : stride}};
      jacobian = nullptr;
      rejected = HUGE_VAL;
    } else if (reached > 0 && (taken == 0 || (std::isfinite(rejected) && trial.contraction > rejected / 2))) {
      // A shorter stride did not help, so this point is itself off the path.
      before.position.stride /= 3;
      here = before;
      jacobian = nullptr;
      rejected = HUGE_VAL;
    } else {
      stride = taken * stride_factor(trial.contraction);
      rejected = trial.contraction;
    }
    journal.set_path(here.position);
    journal.add(Phase::safeguard, here.state, accepted ? 1 : 0, trial.linear);
    journal.offer(here.state);
    if (accepted && goal == 1 && trial.contraction < newton_contraction) return here.state;
  }
  journal.note(format("the safeguard stopped %.1f%% of the way along its path",
                      100 * here.position.reached));
  return std::nullopt;
}

}  // namespace lysis
