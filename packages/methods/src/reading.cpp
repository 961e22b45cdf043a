#include "lysis/methods/reading.hpp"

#include "lysis/core/fields.hpp"
#include "lysis/core/format.hpp"

namespace lysis {
namespace {

constexpr double share_of_one_field = 0.9;
/// Earlier training is kept, from solve to solve too, while it gives a snapshot back this well.
constexpr double familiar_error = 0.3;

std::optional<int> leading_field(const Workspace& work, const Vector& extracted, const Vector& x) {
  if (work.fields == 1) return std::nullopt;
  const auto weights = equation_weights(work.system.recent_jacobian(x), x, work.fields);
  const auto weighted = entrywise_product(*weights, extracted);
  const PerField norms = norms_by_field(*weighted, work.fields);
  const auto largest = std::max_element(norms.begin(), norms.end());
  if (!(*largest > share_of_one_field * weighted->norm2())) return std::nullopt;
  return static_cast<int>(largest - norms.begin());
}

/// Were the equations linear, a step of length t would leave 1 - t of every residual. What it left
/// beyond that is the nonlinearity, and the linear solver's error. Each is scaled to length 1.
std::vector<RCP<const Vector>> surprises_in(const StallDetector& stall) {
  std::vector<RCP<const Vector>> surprises;
  for (std::size_t k = 0; k < stall.step_lengths().size(); ++k) {
    const double length = stall.step_lengths()[k];
    const auto surprise = step_from(*stall.window()[k + 1].f, 1 - length, *stall.window()[k].f);
    const double size = surprise->norm2();
    // That of a very short step is rounding error.
    if (!(size > 1e-10 * stall.window()[k].norm)) continue;
    surprise->scale(1 / size);
    surprises.emplace_back(surprise);
  }
  return surprises;
}

}  // namespace

Reading read_stall(const Workspace& work, const StallDetector& stall) {
  const State& start = stall.restart_iterate();
  std::vector<RCP<const Vector>> snapshots;
  if (work.extraction.learns()) snapshots = surprises_in(stall);
  if (snapshots.empty()) snapshots.push_back(start.f.entries());
  const RCP<const Vector> target = snapshots.back();
  const auto extracted = Teuchos::rcp(new Vector(target->getMap()));

  if (work.extraction.learns() && work.extraction.is_trained()) {
    work.extraction.apply(*target, *extracted);
    if (step_from(*extracted, 1, *target)->norm2() < familiar_error * target->norm2()) {
      return {extracted, leading_field(work, *extracted, *start.x), 0};
    }
  }
  // An extractor gives back whole what it has seen. Of the rest, it gives only what persists.
  if (snapshots.size() > 2) snapshots.pop_back();
  const Stopwatch clock;
  work.extraction.train(snapshots);
  work.journal.add_training(clock.seconds());
  work.extraction.apply(*target, *extracted);
  return {extracted, leading_field(work, *extracted, *start.x), snapshots.size()};
}

void announce(const Workspace& work, const Reading& reading, const State& start,
              const BadSubset& bad, const std::string& how) {
  const std::string training = reading.snapshots == 0 ? "its earlier training"
                                                      : format("%zu snapshot%s", reading.snapshots,
                                                               reading.snapshots > 1 ? "s" : "");
  work.journal.note(format("%s on %s, %s: %lld bad unknowns", work.options.extractor.c_str(),
                           training.c_str(), how.c_str(), static_cast<long long>(bad.size())));
  // What a network is trained on has no scale of its own.
  const auto scaled = copy_of(*reading.extracted);
  if (const double size = scaled->norm2(); size > 0) scaled->scale(start.norm / size);
  show_subset(work, *start.f, *scaled, bad);
}

RCP<Vector> equation_weights(const Matrix& jacobian, const Vector& x, int fields) {
  const auto map = x.getMap();
  const PerField sizes = no_less_than_coupled(largest_by_field(x, fields), &jacobian);
  const auto terms = absolute_product(jacobian, *spread_by_field(sizes, map));
  return inverse_or_zero(*spread_by_field(norms_by_field(*terms, fields), map));
}

}  // namespace lysis
