#include "lysis/methods/reading.hpp"

#include "lysis/core/fields.hpp"
#include "lysis/core/format.hpp"

namespace lysis {
namespace {

constexpr double share_of_one_field = 0.9;

std::optional<int> leading_field(const Workspace& work, const Vector& extracted, const Vector& x) {
  if (work.fields == 1) return std::nullopt;
  Vector weighted(x.getMap());
  const auto weights = equation_weights(work.system.recent_jacobian(x), x, work.fields);
  weighted.elementWiseMultiply(1, *weights, extracted, 0);
  const PerField norms = norms_by_field(weighted, work.fields);
  const auto largest = std::max_element(norms.begin(), norms.end());
  if (!(*largest > share_of_one_field * weighted.norm2())) return std::nullopt;
  return static_cast<int>(largest - norms.begin());
}

}  // namespace

// An extractor that has seen a residual gives it back whole. So it is trained on the others.
Reading read_stall(const Workspace& work, const std::deque<State>& window, const State& start) {
  std::vector<RCP<const Vector>> snapshots;
  for (const State& state : window) {
    if (state.x.get() != start.x.get() || window.size() < 3) snapshots.push_back(state.f);
  }
  const Stopwatch clock;
  work.extraction.train(snapshots);
  work.journal.add_training(clock.seconds());
  const auto extracted = extract(work, start);
  return {extracted, leading_field(work, *extracted, *start.x), snapshots.size()};
}

void announce(const Workspace& work, const Reading& reading, const State& start,
              const BadSubset& bad, const std::string& how) {
  work.journal.note(format("%s on %zu snapshots, %s: %lld bad unknowns",
                           work.options.extractor.c_str(), reading.snapshots, how.c_str(),
                           static_cast<long long>(bad.size())));
  if (const auto& show = work.journal.monitor().selection) {
    show(*start.f, *reading.extracted, *bad.indicator());
  }
}

RCP<Vector> equation_weights(const Matrix& jacobian, const Vector& x, int fields) {
  const auto map = x.getMap();
  PerField sizes = largest_by_field(x, fields);
  sizes = larger_of(sizes, coupled_sizes(jacobian, sizes), 0.1);
  const auto terms = absolute_product(jacobian, *spread_by_field(sizes, map));
  return inverse_or_zero(*spread_by_field(norms_by_field(*terms, fields), map));
}

}  // namespace lysis
