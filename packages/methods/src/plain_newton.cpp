// Newton from the guess, with another line search than the one that has failed. With none, it
// crosses kinks and ridges at which every descent stops. With backtracking, it serves a host that
// takes full steps and solves with no other right side.
#include "lysis/control/newton.hpp"
#include "lysis/methods/methods.hpp"

namespace lysis {
namespace {

/// It leaves the last steps to the schedule's Newton, so that its wild iterates never give the
/// convergence test a wrong idea of the fields' sizes.
class PlainNewton final : public RescueMethod {
 public:
  PlainNewton(const Workspace& work, const Stall& stall, State start,
              const Teuchos::ParameterList& line_search)
      : RescueMethod(work),
        state_(std::move(start)),
        line_search_(line_search),
        correction_test_(stall.origin, work.fields) {}

 private:
  std::optional<Turn> step() override {
    const NewtonStep taken =
        newton_step(system(), state_, line_search_, {parameter::step_tolerance});
    state_ = taken.state;
    report(state_, taken.length, taken.linear);
    failed_solves_ = taken.linear.converged ? 0 : failed_solves_ + 1;
    if (failed_solves_ == 0 && correction_test_.has_arrived(state_, taken.direction, nullptr)) {
      return Turn{state_, ""};
    }
    if (failed_solves_ >= parameter::steps_in_a_stall) return failure("its linear solves fail");
    return taken.length > 0 ? std::nullopt : std::optional(failure("it found no step to take"));
  }

  State state_;
  Teuchos::ParameterList line_search_;
  CorrectionTest correction_test_;
  int failed_solves_ = 0;
};

}  // namespace

std::unique_ptr<RescueMethod> make_full_steps(const Workspace& work, const Stall& stall,
                                              const State& start) {
  return std::make_unique<PlainNewton>(work, stall, start,
                                       Teuchos::ParameterList().set("Method", "Full Step"));
}

std::unique_ptr<RescueMethod> make_backtracking(const Workspace& work, const Stall& stall,
                                                const State& start) {
  return std::make_unique<PlainNewton>(work, stall, start, cubic_line_search());
}

}  // namespace lysis
