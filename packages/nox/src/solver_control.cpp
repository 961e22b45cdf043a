#include "solver_control.hpp"

#include <NOX_Solver_AndersonAcceleration.H>
#include <NOX_Solver_InexactTrustRegionBased.H>
#include <NOX_Solver_LineSearchBased.H>
#include <NOX_Solver_TensorBased.H>
#include <NOX_Solver_TrustRegionBased.H>

#include <NOX_Solver_PseudoTransient.hpp>

#include "protected_member.hpp"

namespace lysis {
namespace {

LYSIS_PROTECTED_MEMBER(status_of, status)
LYSIS_PROTECTED_MEMBER(test_of, testPtr)
LYSIS_PROTECTED_MEMBER(check_type_of, checkType)
LYSIS_PROTECTED_MEMBER(iterations_of, nIter)
LYSIS_PROTECTED_MEMBER(step_length_of, stepSize)

}  // namespace

template <typename Solver>
SolverControl::SolverControl(const Solver& solver, double* step_length)
    : solver_(solver),
      test_(*test_of(solver)),
      check_type_(check_type_of(solver)),
      status_(status_of(solver)),
      iterations_(iterations_of(solver)),
      step_length_(step_length) {}

std::optional<SolverControl> SolverControl::of(const NOX::Solver::Generic& solver) {
  using namespace NOX::Solver;
  if (const auto* known = dynamic_cast<const LineSearchBased*>(&solver)) {
    return SolverControl(*known, &step_length_of(*known));
  }
  std::optional<SolverControl> found;
  const auto take = [&](const auto*... known) {
    ((known != nullptr ? void(found.emplace(SolverControl(*known, nullptr))) : void()), ...);
  };
  take(dynamic_cast<const TrustRegionBased*>(&solver),
       dynamic_cast<const InexactTrustRegionBased*>(&solver),
       dynamic_cast<const AndersonAcceleration*>(&solver),
       dynamic_cast<const TensorBased*>(&solver), dynamic_cast<const PseudoTransient*>(&solver));
  return found;
}

void SolverControl::test_again() {
  if (step_length_ != nullptr) *step_length_ = 1;
  status_ = test();
  if (status_ != NOX::StatusTest::Failed || iterations_ < 2) return;
  // A limit that comes first among the host's tests hides the others, on the last step it allows.
  --iterations_;
  const bool passes = test() == NOX::StatusTest::Converged;
  ++iterations_;
  status_ = passes ? NOX::StatusTest::Converged : test();
}

bool SolverControl::passes_any_update() {
  // The previous iterate is changed in place, since its group would otherwise want a residual.
  const NOX::Abstract::Group& previous = solver_.getPreviousSolutionGroup();
  auto& x = const_cast<NOX::Abstract::Vector&>(previous.getX());
  auto& scaled_x = const_cast<NOX::Abstract::Vector&>(previous.getScaledX());
  const auto kept = x.clone();
  const auto kept_scaled = scaled_x.clone();
  constexpr double far_away = 1e30;
  x.init(far_away);
  scaled_x.init(far_away);
  const bool passes = test() == NOX::StatusTest::Converged;
  scaled_x = *kept_scaled;
  x = *kept;
  test();
  return passes;
}

}  // namespace lysis
