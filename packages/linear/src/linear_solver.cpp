#include "lysis/linear/linear_solver.hpp"

#include <cmath>

#include "fgmres.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/fields.hpp"
#include "lysis/core/timer.hpp"
#include "lysis/core/views.hpp"
#include "recovery.hpp"
#include "row_weights.hpp"

namespace lysis {
namespace {

/// A solve that came this far missed its tolerance by rounding, which no preconditioner mends.
constexpr double attainable_reduction = 1e-10;
/// A solve's pace is judged from this iteration on, and generously, since GMRES often speeds up.
constexpr int first_judged = 20;
constexpr double benefit_of_doubt = 4;
constexpr int first_judged_with_old_factors = 2;
/// New factors give an exact step whatever is asked, so old ones must come near that.
constexpr double loosest_with_old_factors = 1e-3;

bool is_finite(const Matrix& matrix) {
  const auto values = read_on_host(matrix).values;
  const bool finite = std::all_of(values.data(), values.data() + values.extent(0),
                                  [](double value) { return std::isfinite(value); });
  return !on_any_rank(*matrix.getComm(), !finite);
}

}  // namespace

std::vector<RCP<const Vector>> orthonormal_basis(const RCP<const MultiVector>& vectors,
                                                 const RCP<const Map>& map) {
  std::vector<RCP<const Vector>> basis;
  for (std::size_t k = 0; !vectors.is_null() && k < vectors->getNumVectors(); ++k) {
    const auto next = copy_of(*vectors->getVector(k));
    next->replaceMap(map);
    const double given = next->norm2();
    for (const auto& earlier : basis) next->update(-earlier->dot(*next), *earlier, 1);
    const double left = next->norm2();
    if (!(left > attainable_reduction * given) || std::isinf(left)) {
      throw InputError("the null space's vectors must be finite, independent and not zero");
    }
    next->scale(1 / left);
    basis.emplace_back(next);
  }
  return basis;
}

LinearSolver::LinearSolver(const RCP<const Matrix>& matrix, const LinearSetup& setup)
    : matrix_(matrix),
      setup_(setup),
      recovery_(std::make_unique<Recovery>(matrix, setup)),
      fgmres_(make_fgmres(matrix, setup)),
      null_space_(orthonormal_basis(setup.null_space, matrix->getRowMap())) {}

LinearSolver::~LinearSolver() = default;

void LinearSolver::refresh() {
  const ScopedTimer timer("linear set-up");
  // The preconditioners learn from their failures, and a NaN would teach them the wrong thing.
  matrix_is_finite_ = is_finite(*matrix_);
  if (matrix_is_finite_) recovery_->refresh();
}

LinearResult LinearSolver::solve(const MultiVector& b, MultiVector& x, double tolerance,
                                 std::optional<int> max_iterations) {
  const ScopedTimer timer("linear solve");
  x.putScalar(0);
  const double size = largest_by_field(b, 1)[0];
  if (!std::isnormal(size)) return {std::isfinite(size), 0};
  if (!matrix_is_finite_) {
    setup_.note("the Jacobian is not finite: it holds a NaN or an infinity");
    return {};
  }
  if (max_iterations || !setup_.options.recover) {
    const int limit = max_iterations.value_or(setup_.options.max_iterations);
    LinearResult result;
    recovery_->run([&] { result = iterate(b, x, tolerance, limit, nullptr, false); });
    remove_null_space(x);
    return result;
  }
  // Norms of a right side in extreme units would overflow or vanish.
  const double unit = std::ldexp(1.0, std::ilogb(size));
  Vector scaled(b.getMap(), false);
  scaled.scale(1 / unit, b);
  const LinearResult result = recovering(scaled, *x.getVectorNonConst(0), tolerance);
  x.scale(unit);
  remove_null_space(x);
  return result;
}

void LinearSolver::remove_null_space(MultiVector& x) const {
  for (const auto& mode : null_space_) x.update(-mode->dot(*x.getVector(0)), *mode, 1);
}

/// If every rung fails, `x` is the result with the smallest residual. The last rung never gives up
/// early.
LinearResult LinearSolver::recovering(const Vector& b, Vector& x, double tolerance) {
  Vector trial(x.getMap(), false);
  LinearResult total;
  double best = 1;
  do {
    LinearResult result;
    recovery_->run([&] { result = verified(b, trial, tolerance); });
    total = {result.converged, total.iterations + result.iterations};
    const double left = result.converged ? 0 : reduction(b, trial, nullptr);
    if (left < best) {
      best = left;
      x.assign(trial);
    }
    total.is_definite = result.converged && recovery_->inverse().is_definite();
    if (result.converged) recovery_->note_success(result.iterations);
    if (result.converged || (left < attainable_reduction && tolerance < left)) break;
  } while (recovery_->go_up());
  return total;
}

/// GMRES's own estimate can be false, and its plain norm can overlook whole fields. So the true
/// residual must have come at least half of the way, on a logarithmic scale.
LinearResult LinearSolver::verified(const Vector& b, Vector& x, double tolerance) {
  const auto run = [&](const Vector* weights) {
    return iterate(b, x, tolerance, recovery_->iteration_limit(), weights, recovery_->can_go_up());
  };
  const auto holds = [&](const RCP<const Vector>& weights) {
    return reduction(b, x, weights.get()) <= std::sqrt(tolerance);
  };
  LinearResult plain;
  if (!weighs_rows_) {
    plain = run(nullptr);
    if (plain.converged &&
        holds(row_weights(*matrix_, b, x, setup_.mixed_fields.value_or(setup_.fields))))
      return plain;
  }
  Vector estimate(x.getMap());
  recovery_->inverse().apply(b, estimate);
  const auto weights =
      row_weights(*matrix_, b, estimate, setup_.mixed_fields.value_or(setup_.fields));
  if (weights.is_null() && !weighs_rows_) return {false, plain.iterations};
  const LinearResult weighted = run(weights.get());
  const bool converged = weighted.converged && holds(weights);
  weighs_rows_ = weighs_rows_ || converged;
  return {converged, plain.iterations + weighted.iterations};
}

double LinearSolver::reduction(const Vector& b, const Vector& x, const Vector* weights) const {
  const auto residual = copy_of(b);
  matrix_->apply(x, *residual, Teuchos::NO_TRANS, -1, 1);
  const auto [left, whole] = weights == nullptr ? norms_of(*residual, b)
                                                : norms_of(*entrywise_product(*weights, *residual),
                                                           *entrywise_product(*weights, b));
  return left / whole;
}

LinearResult LinearSolver::iterate(const MultiVector& b, MultiVector& x, double tolerance,
                                   int limit, const Vector* weights, bool may_give_up) {
  Inverse& inverse = recovery_->inverse();
  inverse.aim_at(tolerance);
  LinearResult result;
  if (const auto worth = inverse.iterations_worth_renewal()) {
    if (*worth > first_judged_with_old_factors) {
      x.putScalar(0);
      const auto outcome = fgmres_->run(
          {b, x, inverse, weights, Fgmres::GivingUp{first_judged_with_old_factors, 1.0 * *worth}},
          std::min(tolerance, loosest_with_old_factors), *worth);
      if (outcome.converged) return {true, outcome.iterations};
      result.iterations = outcome.iterations;
      limit += outcome.iterations;
    }
    inverse.renew();
  }
  x.putScalar(0);
  double reached = 1;
  while (true) {
    const int left = limit - result.iterations;
    const int allowed = std::min(inverse.patience().value_or(left), left);
    std::optional<Fgmres::GivingUp> giving_up;
    if (may_give_up && allowed == left) giving_up = {first_judged, benefit_of_doubt * allowed};
    const auto outcome = fgmres_->run({b, x, inverse, weights, giving_up}, tolerance, allowed);
    result.iterations += outcome.iterations;
    result.converged = outcome.converged;
    const double contraction =
        std::pow(outcome.reduction / reached, 1.0 / std::max(outcome.iterations, 1));
    if (result.converged || allowed == left) {
      inverse.note_contraction(contraction);
      return result;
    }
    reached = outcome.reduction;
    inverse.strengthen(contraction);
  }
}

}  // namespace lysis
