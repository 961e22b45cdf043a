// Decides whether a state is the answer, in a way that does not depend on the units.
#pragma once

#include "lysis/core/fields.hpp"
#include "lysis/methods/system.hpp"

namespace lysis {

struct Judgement {
  bool converged = false;
  /// See SolveRecord::error.
  std::optional<double> error;
  /// Set with `error`.
  PerField error_by_field{};
};

/// How far a state is from being the answer. What the system's offers do not allow is left empty.
struct Survey {
  /// What each field is measured against.
  PerField sizes;
  PerField error_by_field;
  /// The largest size that a row's terms have, in each field.
  PerField terms;
  bool is_rounding_error = false;
};

double error_tolerance_of(const NewtonOptions& options);

/// One object serves one solve. Every call that takes a state is collective.
class ConvergenceTest {
 public:
  /// `typical_sizes` has one for each field, which is 0 if it is not known.
  ConvergenceTest(System& system, const State& origin, const NewtonOptions& options,
                  const PerField& typical_sizes);

  /// That of the residual test.
  double tolerance() const;
  /// To be called on each iterate. `ratio` is the share of the residual that NOX's step to it kept,
  /// or 0.
  Judgement judge(const State& state, double ratio);
  /// The error test alone, on a state that a host has accepted. It evaluates no residual.
  Judgement review(const State& state);
  /// Whether no rescue could lower this residual.
  bool is_rounding_error(const State& state);
  /// It costs a Jacobian and a linear solve.
  Survey survey(const State& state);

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

  Judgement examine(const State& state, bool stagnant, bool halted);
  Judgement error_of(const RCP<Vector>& correction, const Scales& scales) const;
  Scales scales_at(const State& state, PerField sizes);
  PerField sizes_at(const State& state, bool vanishing_is_plausible);
  /// The Newton correction, or null if it cannot be had.
  RCP<Vector> correction_at(const State& state, const Scales& scales);
  bool residual_responds(const State& state, const Vector& correction, double error,
                         const Scales& scales);
  bool is_noise(const State& state, const Scales& scales);
  bool has_run_away(const State& state, const Scales& scales) const;

  System& system_;
  State origin_;
  NewtonOptions options_;
  double error_tolerance_;
  int fields_;
  /// The largest size that each field has had.
  PerField peaks_;
};

}  // namespace lysis
