// The rescue in someone else's solver, whose status tests end the solve.
#pragma once

#include "lysis/nox/observer.hpp"

namespace lysis {

/// It acts after the host's test, so it never changes a solve that the host accepts rightly.
class Guest final : public NoxRescue {
 public:
  Guest(const RCP<const Map>& map, const RescueOptions& options, const Layout& layout);

  RescueTotals totals() const override { return totals_; }

  void runPreSolve(const Solver& solver) override;
  void runPreIterate(const Solver& solver) override;
  void runPreSolutionUpdate(const HostVector& direction, const Solver& solver) override;
  void runPostIterate(const Solver& solver) override;
  void runPostSolve(const Solver& solver) override;

  /// While this names a solver, every Guest ignores it: a later attach() has taken it over.
  static thread_local const Solver* superseded_in;

 private:
  void after_step(const Solver& solver);
  bool is_false_pass(const Solver& solver, const NewtonStep& step);
  void hand_over(const Solver& solver, const Replacement& replacement, const State& hosts_own,
                 const State& previous);
  void finish(const Solver& solver);
  std::string why_failed(const Solver& solver);
  void note_any_excess();
  /// Returns the error by field, if it can be estimated.
  PerField review();

  RescueTotals totals_;
  bool has_overruled_ = false;
};

}  // namespace lysis
