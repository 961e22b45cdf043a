// The status test of lysis::solve.
#pragma once

#include <NOX_StatusTest_Generic.H>

#include "lysis/rescue/solve.hpp"
#include "own_rescue.hpp"

namespace lysis {

/// Ends the solve, and names the reason.
class Verdict final : public NOX::StatusTest::Generic {
 public:
  Verdict(const SolverOptions& options, OwnRescue& rescue, const bool& interrupted)
      : options_(options), rescue_(rescue), interrupted_(interrupted) {}

  NOX::StatusTest::StatusType checkStatus(const NOX::Solver::Generic& solver,
                                          NOX::StatusTest::CheckType type) override;
  NOX::StatusTest::StatusType getStatus() const override { return status_; }
  std::ostream& print(std::ostream& out, int /*indent*/) const override {
    return out << reason_ << '\n';
  }

  const std::string& reason() const { return reason_; }

 private:
  bool has_stalled() const;
  std::string why_converged(double norm) const;
  std::string with_cause(const std::string& word, const std::string& text) const;

  const SolverOptions& options_;
  OwnRescue& rescue_;
  const bool& interrupted_;
  NOX::StatusTest::StatusType status_ = NOX::StatusTest::Unevaluated;
  std::string reason_ = "stalled: NOX found no step that lowers the residual";
};

}  // namespace lysis
