// Lets the rescue show a host's status test a new iterate, after that test has already spoken.
#pragma once

#include <NOX_Solver_Generic.H>

#include <optional>

namespace lysis {

class SolverControl {
 public:
  /// Unset for a solver that is not derived from one of NOX's own.
  static std::optional<SolverControl> of(const NOX::Solver::Generic& solver);

  /// Asks the host's test again, as after a full step.
  void test_again();
  /// Whether the test would still pass after a huge step, and so rests on the residual alone.
  bool passes_any_update();
  void set_failed() { status_ = NOX::StatusTest::Failed; }

 private:
  template <typename Solver>
  SolverControl(const Solver& solver, double* step_length);
  NOX::StatusTest::StatusType test() { return test_.checkStatus(solver_, check_type_); }

  const NOX::Solver::Generic& solver_;
  NOX::StatusTest::Generic& test_;
  NOX::StatusTest::CheckType check_type_;
  NOX::StatusTest::StatusType& status_;
  int& iterations_;
  double* step_length_;
};

}  // namespace lysis
