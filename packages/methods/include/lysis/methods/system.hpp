// All that the rescue may ask of a nonlinear system. Every call is collective.
#pragma once

#include "lysis/core/views.hpp"
#include "lysis/linear/linear_solver.hpp"

namespace lysis {

/// An iterate and its true residual. Neither vector changes, so states are cheap to keep.
struct State {
  RCP<const Vector> x;
  RCP<const Vector> f;
  double norm = 0;
};

/// What a system can do beyond its residual and its Newton direction, and what a method may need.
struct Offer {
  enum : unsigned {
    any_right_side = 1,  ///< solve() takes right sides other than the residual
    entries = 2,         ///< the entries of its vectors can be read, and so its fields
    rows = 4             ///< the Jacobian is an assembled matrix
  };
};

class System {
 public:
  virtual ~System() = default;

  /// A sum of Offers.
  virtual unsigned offers() const { return Offer::any_right_side | Offer::entries | Offer::rows; }

  /// Where the model fails or throws, the residual is NaN.
  virtual State evaluate(const RCP<const Vector>& x) = 0;
  /// Valid until the next call. It sets up no preconditioner.
  virtual const Matrix& jacobian(const Vector& x) = 0;
  /// The same two where only `rows` matter. Every other row's residual is that of `near`.
  virtual State evaluate_rows(const RCP<const Vector>& x, const State& /*near*/,
                              const std::vector<LocalIndex>& /*rows*/) {
    return evaluate(x);
  }
  virtual const Matrix& jacobian_rows(const Vector& x, const std::vector<LocalIndex>& /*rows*/) {
    return jacobian(x);
  }
  /// The Jacobian of the Newton step that led to `x`, if it is still there, or else that at `x`.
  virtual const Matrix& recent_jacobian(const Vector& x) { return jacobian(x); }
  /// Changes the last Jacobian, for the solves that follow.
  virtual void replace_diagonal(const Vector& diagonal) = 0;
  /// Solves with the last Jacobian. Throws Error if the result is not finite.
  virtual LinearResult solve(const Vector& b, Vector& s, double tolerance,
                             std::optional<int> max_iterations) = 0;
};

/// x - length * direction
inline RCP<Vector> step_from(const Vector& x, double length, const Vector& direction) {
  auto result = Teuchos::rcp(new Vector(x.getMap(), false));
  result->update(1, x, -length, direction, 0);
  return result;
}

}  // namespace lysis
