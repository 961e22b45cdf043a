// The one place that uses Belos, whose headers compile slowly.
#pragma once

#include <memory>

#include "lysis/linear/inverse.hpp"

namespace lysis {

class Fgmres {
 public:
  struct Outcome {
    int iterations = 0;
    /// The final residual norm over that of b.
    double reduction = 1;
    bool converged = false;
  };

  /// When a solve ends early, and loses its iterations, because its pace is too slow.
  struct GivingUp {
    int first_judged;
    /// It goes on while it seems to need no more than this many further iterations.
    double tolerated;
  };

  struct Task {
    const MultiVector& b;
    MultiVector& x;
    Inverse& preconditioner;
    /// Of the rows, in the residual's norm. May be null.
    const Vector* weights;
    std::optional<GivingUp> giving_up;
  };

  virtual ~Fgmres() = default;
  /// Improves `x`, until the residual is `tolerance` times `b`.
  virtual Outcome run(const Task& task, double tolerance, int max_iterations) = 0;
};

/// Throws InputError if Belos refuses `setup.belos`.
std::unique_ptr<Fgmres> make_fgmres(const RCP<const Matrix>& matrix, const LinearSetup& setup);

}  // namespace lysis
