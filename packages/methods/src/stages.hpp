// What load stepping, continuation and pseudo-time share: a series of problems, the stages, each of
// which is solved roughly by full Newton corrections from a prediction.
#pragma once

#include "lysis/methods/methods.hpp"

namespace lysis {

class StagedMethod : public RescueMethod {
 protected:
  StagedMethod(const Workspace& work, State start, int max_corrections)
      : RescueMethod(work), base_(std::move(start)), max_corrections_(max_corrections) {}

  /// The solution of the last stage, or the start.
  const State& base() const { return base_; }
  virtual State evaluate(const AnyVector& x) { return system().evaluate(x); }

 private:
  /// One correction.
  std::optional<Turn> step() final;
  std::optional<Turn> end_stage(bool is_solved, LinearResult linear);

  /// Sets the next stage up, and gives its predicted solution.
  virtual State predict() = 0;
  /// The stage's residual.
  virtual AnyVector residual_at(const State& state) const { return state.f; }
  /// Leaves the stage's Jacobian in the system.
  virtual void linearise(const State& state) = 0;
  /// `growth` is the factor for the next stage's step. base() is still the last stage's solution.
  virtual std::optional<Turn> accept(const State& solution, double growth) = 0;
  virtual std::optional<Turn> reject() = 0;

  State base_;
  int max_corrections_;
  /// Unset between stages.
  std::optional<State> trial_;
  int corrections_ = 0;
  double first_size_ = 0;
};

}  // namespace lysis
