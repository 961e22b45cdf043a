#include "mesh_sequence.hpp"

#include <algorithm>

#include "lysis/core/format.hpp"
#include "lysis/core/timer.hpp"

namespace lysis::driver {
namespace {

constexpr int coarsest_mesh = 50;
/// A coarse solution is only a guess for the next mesh.
constexpr double coarse_tolerance = 1e-5;
/// Up to this many unknowns, factors cost less than the iterations of a stalled step.
constexpr std::size_t cheap_to_factor = 30000;
constexpr int most_coarse_steps = 60;
/// Strides double, so the last point lies between half of this and this, times the share.
constexpr double overshoot = 1.4;

/// From coarse to fine, without the problem's own.
std::vector<int> coarser_meshes(const Deck& deck, const std::optional<Checkpoint>& resumed) {
  const int first = resumed ? resumed->mesh : deck.coarse_start ? coarsest_mesh : deck.problem.mesh;
  std::vector<int> meshes;
  for (int mesh = coarser_mesh(deck.problem.mesh); mesh >= first; mesh = coarser_mesh(mesh)) {
    meshes.insert(meshes.begin(), mesh);
  }
  return meshes;
}

SolveContext context_for(Problem& problem, Monitor monitor, Progress progress) {
  return {problem.grid().layout(), make_mesh_hierarchy(problem), std::move(monitor),
          std::move(progress)};
}

/// Solves on a coarse mesh and returns what the next one can use: the solution, a point part of
/// the way along the safeguard's path, or after a failure only the record.
///
/// Half the mesh spacing resolves about twice as much of the path, so the safeguard goes only as
/// far as this mesh's share of the finest. Beyond that its states would not lead to the fine ones.
Progress solve_coarsely(const Deck& deck, Problem& coarse, Monitor monitor, Progress progress) {
  const double share = (coarse.grid().mesh() - 1.0) / (deck.problem.mesh - 1);
  SolverOptions options = deck.solver;
  options.newton.relative_tolerance = std::max(options.newton.relative_tolerance, coarse_tolerance);
  options.newton.error_tolerance = 0;
  // Only a point on the homotopy's path is of use to the next mesh.
  if (options.rescue.safeguard == Safeguard::ladder) options.rescue.safeguard = Safeguard::homotopy;
  const bool has_fields = coarse.grid().fields() > 1;
  // Field elimination would go straight to a solution that this mesh may not resolve.
  if (has_fields && options.rescue.method == Method::automatic &&
      options.rescue.safeguard != Safeguard::none) {
    options.rescue.method = Method::safeguard;
  }
  options.newton.max_steps =
      std::min(options.newton.max_steps, progress.record.newton_steps() + most_coarse_steps);
  if (coarse.grid().map()->getGlobalNumElements() <= cheap_to_factor) {
    options.linear.preconditioner = Preconditioner::direct;
  }

  Progress next;
  monitor.proceed = [&next, share, proceed = monitor.proceed](const Progress& now) {
    const bool has_its_share =
        now.path && now.path->reached + now.path->stride >= overshoot * share;
    if (proceed(now) && !has_its_share) return true;
    next = now;
    return false;
  };
  const auto x = coarse.initial_guess();
  const SolveRecord record =
      solve(coarse.equations(), *x, options, context_for(coarse, monitor, std::move(progress)));
  next.record = record;
  if (record.converged) next = {x, Teuchos::null, std::nullopt, record};
  return next;
}

}  // namespace

SolveRecord solve_on_meshes(const Deck& deck, Problem& problem, Vector& x,
                            std::optional<Checkpoint> resumed, const MonitorFactory& monitor_for) {
  std::vector<int> meshes = coarser_meshes(deck, resumed);
  meshes.push_back(deck.problem.mesh);
  Progress progress = resumed ? resumed->progress : Progress{};
  const double earlier_seconds = progress.record.seconds;
  const Stopwatch clock;

  std::unique_ptr<Problem> coarse = meshes.size() > 1 ? problem.on_mesh(meshes[0]) : nullptr;
  for (std::size_t next = 1; next < meshes.size(); ++next) {
    const Monitor monitor = monitor_for(coarse->grid());
    progress = solve_coarsely(deck, *coarse, monitor, std::move(progress));
    std::unique_ptr<Problem> finer =
        next + 1 < meshes.size() ? problem.on_mesh(meshes[next]) : nullptr;
    const Problem& target = finer ? *finer : problem;
    if (!progress.iterate.is_null()) {
      progress.iterate = interpolate(coarse->grid(), *progress.iterate, target.grid());
    }
    progress.origin = target.initial_guess();
    progress.record.events.push_back(format(progress.iterate.is_null()
                                                ? "mesh %d gave nothing to start mesh %d from"
                                                : "going on from mesh %d to mesh %d",
                                            meshes[next - 1], meshes[next]));
    monitor.event(progress.record.events.back());
    progress.record.seconds = earlier_seconds + clock.seconds();
    coarse = std::move(finer);
  }
  return solve(problem.equations(), x, deck.solver,
               context_for(problem, monitor_for(problem.grid()), std::move(progress)));
}

}  // namespace lysis::driver
