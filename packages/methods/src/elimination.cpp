#include "lysis/methods/elimination.hpp"

#include "lysis/core/format.hpp"
#include "lysis/methods/line_search.hpp"
#include "lysis/methods/subspace_solver.hpp"

namespace lysis {
namespace {

constexpr double subspace_tolerance = 1e-8;

}  // namespace

void show_subset(const Workspace& work, const Vector& raw, const Vector& extracted,
                 const BadSubset& bad) {
  const auto marks = bad.indicator();
  if (const auto& show = work.journal.monitor().selection) show(raw, extracted, *marks);
  if (work.unknowns.layout().grid.empty()) return;
  work.journal.keep_pictures(
      picture_subset(work.unknowns, work.options.subdomains, raw, extracted, *marks));
}

RCP<Vector> extract(const Workspace& work, const State& state) {
  auto extracted = Teuchos::rcp(new Vector(state.f->getMap()));
  work.extraction.apply(*state.f, *extracted);
  return extracted;
}

BadSubset learn_bad_subset(const Workspace& work, const std::vector<RCP<const Vector>>& snapshots,
                           const State& start, int halo) {
  const Stopwatch clock;
  work.extraction.train(snapshots);
  work.journal.add_training(clock.seconds());
  const auto extracted = extract(work, start);
  const EliminationOptions& options = work.options.elimination;
  BadSubset bad(*extracted,
                {options.selection, work.fields, work.options.threshold, options.skip_peaks});
  if (halo > 0) bad.grow(work.system.jacobian(*start.x), halo);
  work.journal.note(format("%s on %zu snapshots, threshold %.3g, halo %d: %lld bad unknowns",
                           work.options.extractor.c_str(), snapshots.size(), bad.threshold(), halo,
                           static_cast<long long>(bad.size())));
  show_subset(work, *start.f, *extracted, bad);
  return bad;
}

State eliminate(const Workspace& work, const State& start, const BadSubset& bad) {
  const EliminationOptions& options = work.options.elimination;
  const auto merit_norm = [&](const State& state) {
    return options.merit == ResidualKind::raw ? state.norm : extract(work, state)->norm2();
  };
  const auto map = start.x->getMap();
  Vector subspace_step(map);
  Vector direction(map);
  Vector image(map);
  std::optional<SubspaceSolver> subspace;

  State state = start;
  RCP<Vector> extracted = extract(work, state);
  const double target = work.options.inner_tolerance * bad.norm_of(*extracted);
  for (int step = 0; bad.norm_of(*extracted) > target && !work.journal.stopped(); ++step) {
    if (step == options.max_steps) {
      work.journal.note("elimination reached its step limit");
      break;
    }
    // (a), (b): the Newton step of the bad subset.
    const Matrix& jacobian = work.system.jacobian(*state.x);
    if (!subspace) subspace.emplace(jacobian, bad, work.journal);
    subspace->solve(jacobian, *extracted, subspace_step, subspace_tolerance);

    // (c): the modified residual H, with the Jacobian beyond that step.
    const Matrix& moved = work.system.jacobian(*step_from(*state.x, 1, subspace_step));
    const auto modified = copy_of(options.good_part == ResidualKind::raw ? *state.f : *extracted);
    moved.apply(subspace_step, image);
    bad.copy_bad_part(image, *modified);

    // (d): the modified direction.
    const LinearResult linear = work.system.solve(*modified, direction, options.linear_tolerance,
                                                  options.linear_iterations);

    // (e): backtracking, in which that Jacobian stands in for the merit function's.
    moved.apply(direction, image);
    const double slope = image.dot(options.merit == ResidualKind::raw ? *state.f : *extracted);
    const auto found = backtrack(work.system, state, direction, merit_norm, -std::abs(slope));
    if (found) state = found->state;
    work.journal.add(Phase::elimination, state, found ? found->length : 0, linear, bad.size());
    work.journal.offer(state);
    if (!found) {
      work.journal.note("elimination ended because its line search failed");
      break;
    }

    // (f)
    extracted = extract(work, state);
  }
  return state;
}

}  // namespace lysis
