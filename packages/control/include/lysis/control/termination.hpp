// The ways in which a solve ends, and the one test of "converged". It does not depend on the units.
#pragma once

#include "lysis/control/progress.hpp"
#include "lysis/core/unknowns.hpp"

namespace lysis {

enum class Termination {
  unfinished,
  converged,
  stalled,
  diverged,
  not_finite,   ///< the residual of the guess is not
  interrupted,  ///< by the monitor
  step_limit,
  time_limit,
  path_limit  ///< a coarse mesh has followed the homotopy as far as it should
};

struct ConvergenceResult {
  bool converged = false;
  /// See SolveRecord::error.
  std::optional<double> error;
  /// Set with `error`.
  PerField error_by_field{};
  /// The residual is noise from the user's own arithmetic, far above rounding error.
  bool is_at_noise_floor = false;
  /// Set if unknowns that are far smaller than their field miss the tolerance by their own measure.
  std::optional<double> small_unknowns_error{};
};

/// How far a state is from being the answer. What the system's capabilities do not allow is left
/// empty.
struct ErrorEstimate {
  /// What each field is measured against.
  PerField sizes;
  PerField error_by_field;
  /// The largest size that a row's terms have, in each field.
  PerField terms;
  bool is_rounding_error = false;
  bool is_noise = false;
};

double error_tolerance_of(const NewtonOptions& options);

/// Tells when a run of Newton corrections has become negligible. It costs no Jacobian or solve.
class CorrectionTest {
 public:
  CorrectionTest(const State& origin, const Fields& fields)
      : fields_(fields), guess_sizes_(largest_by_field(origin.x, fields)) {}
  /// `correction` is what an undamped step at `state` has just changed, or would change next.
  bool has_arrived(const State& state, const AnyVector& correction, const Matrix* jacobian);

 private:
  Fields fields_;
  PerField guess_sizes_;
  double last_size_ = HUGE_VAL;
};

/// One object serves one solve. Every call that takes a state is collective.
class ConvergenceTest {
 public:
  ConvergenceTest(System& system, const State& origin, const NewtonOptions& options,
                  const UnknownInfo& unknowns);

  /// That of the residual test.
  double tolerance() const;
  /// Whether a state passes the residual test, and not merely because of its units.
  bool is_within_reach(const State& state) const;
  /// To be called on each iterate: on the start of a run, and after each of its steps.
  /// With `is_last`, no further step will be allowed.
  ConvergenceResult check(const NewtonHistory& history, bool is_last);
  /// The error test alone, on a state that a host has accepted. It evaluates no residual.
  ConvergenceResult review(const State& state);
  /// Whether no rescue could lower this residual.
  bool is_rounding_error(const NewtonStep& step);
  /// The same, judged by the size of the step alone. It does not touch the system.
  bool is_rounding_step(const NewtonStep& step) const;
  /// It costs a Jacobian and a linear solve.
  ErrorEstimate estimate(const State& state);

 private:
  struct Scales {
    const Matrix& jacobian;
    RCP<const Vector> sizes;
    /// The size of each row's terms, and its inverse.
    RCP<const Vector> terms;
    RCP<const Vector> weights;
    /// The largest share of its terms that a row's residual has. The error is no smaller.
    double backward_error;
  };

  bool last_jacobian_holds(const NewtonStep& step);
  bool has_settled(const NewtonStep& step);
  ConvergenceResult examine(const State& state, bool stagnant, bool halted, bool is_last);
  ConvergenceResult error_of(const RCP<const Vector>& correction, const Scales& scales) const;
  Scales scales_at(const State& state, PerField sizes);
  PerField sizes_at(const State& state, std::optional<double> allowed_at_zero = std::nullopt);
  /// The Newton correction, or null if it cannot be had.
  RCP<const Vector> correction_at(const State& state, const Scales& scales);
  bool residual_responds(const State& state, const Vector& correction, double error,
                         const Scales& scales);
  bool is_staircase(const State& state, const Vector& correction, double error,
                    const Scales& scales);
  void review_small_unknowns(const State& state, const RCP<const Vector>& correction,
                             const Scales& scales, ConvergenceResult& result) const;
  bool is_noise(const State& state, const Scales& scales);
  bool has_run_away(const State& state, const Scales& scales) const;

  System& system_;
  State origin_;
  NewtonOptions options_;
  double error_tolerance_;
  Fields fields_;
  /// The largest size that each field has had.
  PerField peaks_;
  CorrectionTest corrections_;
  /// Those that were taken only for small unknowns.
  int further_steps_ = 0;
};

}  // namespace lysis
