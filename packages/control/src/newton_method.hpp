// Newton's method as a row of the schedule: on its own path, or from a method's arrival.
#pragma once

#include "lysis/control/newton.hpp"
#include "lysis/control/schedule.hpp"

namespace lysis {

/// It alone ends a rescue. Its arrival is a state that nothing can improve on.
class NewtonMethod final : public RescueMethod {
 public:
  NewtonMethod(const Workspace& work, const ScheduleSetup& setup, NewtonHistory history,
               Phase phase, bool has_stalled)
      : RescueMethod(work),
        setup_(setup),
        history_(std::move(history)),
        phase_(phase),
        has_stalled_(has_stalled) {}

  bool is_gaining() const override { return !has_stalled_; }
  const NewtonHistory& history() const { return history_; }
  /// Of its last iterate.
  const ConvergenceResult& convergence() const { return convergence_; }
  /// From where a full Newton step would have led there.
  const AnyVector& previous() const { return previous_; }
  /// Whether that iterate is a root, and the host, if there is one, passes it.
  bool is_accepted() const { return is_accepted_; }

 private:
  std::optional<Turn> step() override;
  double measure(const State& /*state*/) const override { return 1.0 / steps(); }

  const ScheduleSetup& setup_;
  NewtonHistory history_;
  Phase phase_;
  bool has_stalled_;
  ConvergenceResult convergence_;
  AnyVector previous_;
  bool is_accepted_ = false;
  int refusals_ = 0;
};

}  // namespace lysis
