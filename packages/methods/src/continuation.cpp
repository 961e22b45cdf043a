// Raises a parameter t from 0 to 1 in stages, each predicted by the secant through the last two.
// See Allgower and Georg (1990), chapter 6.
#include "lysis/core/format.hpp"
#include "lysis/core/jacobian_rows.hpp"
#include "stages.hpp"

namespace lysis {
namespace {

class Continuation : public StagedMethod {
 public:
  Continuation(const Workspace& work, const State& start)
      : StagedMethod(work, start, work.options.continuation.max_corrections),
        step_size_(work.options.continuation.first_step) {}

  bool is_gaining() const override { return reached_ > 0 && has_gained_lately(); }

 protected:
  /// That of the stage.
  double t() const { return goal_; }

 private:
  State predict() override {
    // A step is stretched a little, if that spares a short last one.
    const bool is_last = reached_ + (1 + parameter::cautious_growth) * step_size_ >= 1;
    goal_ = is_last ? 1 : reached_ + step_size_;
    if (slope_.is_null()) return evaluate(base().x);
    return evaluate(step_from(base().x, reached_ - goal_, slope_));
  }

  std::optional<Turn> accept(const State& solution, double growth) override {
    const double taken = goal_ - reached_;
    // The guess need not solve the problem at t = 0.
    if (reached_ > 0) slope_ = scaled(1 / taken, step_from(solution.x, 1, base().x));
    reached_ = goal_;
    step_size_ = taken * (std::exchange(has_failed_, false) ? std::min(growth, 1.0) : growth);
    return reached_ == 1 ? std::optional(Turn{solution, ""}) : std::nullopt;
  }

  std::optional<Turn> reject() override {
    step_size_ = (goal_ - reached_) * (reached_ > 0 ? parameter::step_cut : parameter::short_step);
    has_failed_ = true;
    if (step_size_ >= std::max(parameter::noisy_change * reached_, parameter::rounding_floor))
      return std::nullopt;
    return failure(format("it stopped %.1f%% of the way", 100 * reached_));
  }

  double measure(const State& /*state*/) const override { return 1 / reached_; }

  double reached_ = 0;
  double goal_ = 0;
  double step_size_;
  bool has_failed_ = false;
  AnyVector slope_;
};

/// t is the user's own load. It is 1 again whenever anything else may look.
class LoadStepping final : public Continuation {
 public:
  using Continuation::Continuation;

 private:
  State evaluate(const AnyVector& x) override {
    system().set_load(t());
    return system().evaluate(x);
  }
  void linearise(const State& state) override {
    system().set_load(t());
    relinearise(state);
  }
  State as_reported(const State& state) override {
    system().set_load(1);
    return system().evaluate(state.x);
  }
  void end_turn() override { system().set_load(1); }
};

/// t F(x) + (1 - t) L(x), where L is F's linearisation at the guess. Linear rows, and with them the
/// boundary values, hold all the way. For a flow from rest, t scales the Reynolds number.
class FromLinearProblem final : public Continuation {
 public:
  FromLinearProblem(const Workspace& work, const State& start)
      : Continuation(work, start), origin_(start) {}

 private:
  AnyVector residual_at(const State& state) const override {
    const auto result = step_from(*origin_.f, t(), *step_from(*origin_.f, 1, *state.f));
    first_->apply(*step_from(*state.x, 1, *origin_.x), *result, Teuchos::NO_TRANS, 1 - t(), 1);
    return result;
  }
  void linearise(const State& state) override {
    const Matrix& jacobian = *relinearise(state);
    if (first_.is_null()) first_ = Teuchos::rcp(new Matrix(jacobian, Teuchos::Copy));
    system().change_jacobian([&](const Matrix& matrix) { blend(matrix, t(), *first_); });
  }

  State origin_;
  RCP<const Matrix> first_;
};

class Corrected final : public Continuation {
 public:
  Corrected(const Workspace& work, const State& start)
      : Continuation(work, start), origin_(start) {}

 private:
  AnyVector residual_at(const State& state) const override {
    return step_from(state.f, 1 - t(), origin_.f);
  }
  void linearise(const State& state) override { jacobian_at(state); }
  State origin_;
};

}  // namespace

std::unique_ptr<RescueMethod> make_load_stepping(const Workspace& work, const Stall& stall,
                                                 const State& /*start*/) {
  return std::make_unique<LoadStepping>(work, stall.origin);
}

std::unique_ptr<RescueMethod> make_continuation(const Workspace& work, const Stall& stall,
                                                const State& /*start*/) {
  return std::make_unique<FromLinearProblem>(work, stall.origin);
}

std::unique_ptr<RescueMethod> make_corrected(const Workspace& work, const Stall& stall,
                                             const State& /*start*/) {
  return std::make_unique<Corrected>(work, stall.origin);
}

}  // namespace lysis
