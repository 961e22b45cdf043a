#include "lysis/methods/subspace_solver.hpp"

#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/timer.hpp"
#include "lysis/core/views.hpp"

namespace lysis {

SubspaceSolver::SubspaceSolver(const Matrix& jacobian, const BadSubset& bad, Log& log,
                               bool ilu_has_failed) {
  take_rows(jacobian, bad, log);
  // Each factorisation serves a few iterations, so fill pays only where it is cheap, as in 2D.
  const bool is_fill_cheap = fill_for(*submatrix_, setup_) >= most_automatic_fill;
  const bool is_small = bad.size() <= cheap_direct_solve;
  if ((ilu_has_failed || (is_small && !is_fill_cheap)) && turn_to_direct()) return;
  LinearSetup setup = setup_;
  setup.options.preconditioner = Preconditioner::schwarz;
  setup.options.precision = Precision::full;
  setup.options.max_iterations = is_small ? 15 : 40;
  setup.options.recover = false;
  if (!is_fill_cheap) setup.options.fill = 0;
  solver_ = std::make_unique<LinearSolver>(submatrix_, setup);
}

SubspaceSolver::SubspaceSolver(const Matrix& jacobian, const BadSubset& bad, Log& log,
                               const WholeField& whole)
    : may_turn_to_direct_(false) {
  take_rows(jacobian, bad, log);
  if (bad.size() <= cheap_direct_solve && turn_to_direct()) return;
  setup_.meshes = whole.meshes ? meshes_of_field(whole.meshes, submatrix_->getRowMap(),
                                                 whole.fields, whole.field)
                               : meshes_from_graph(submatrix_);
  solver_ = std::make_unique<LinearSolver>(submatrix_, setup_);
}

void SubspaceSolver::take_rows(const Matrix& jacobian, const BadSubset& bad, Log& log) {
  const ScopedTimer timer("subspace set-up");
  rows_ = bad.rows();
  graph_ = jacobian.getCrsGraph();
  const auto map = contiguous_map(static_cast<LocalIndex>(rows_.size()), jacobian.getComm());
  Submatrix part = submatrix_of(jacobian, {rows_, map}, {rows_, map});
  submatrix_ = part.matrix;
  sources_ = std::move(part.sources);
  setup_.fields = bad.block_size();
  setup_.note = [&log](const std::string& event) { log.note_once("on the bad subset, " + event); };
}

bool SubspaceSolver::turn_to_direct() {
  // Asking MUMPS costs a second analysis.
  constexpr std::size_t always_fits = 100000;
  is_direct_ = mpi_is_running() && (submatrix_->getGlobalNumRows() <= always_fits ||
                                    make_direct_if_it_fits(submatrix_, setup_) != nullptr);
  if (!is_direct_) return false;
  setup_.options.preconditioner = Preconditioner::direct;
  solver_ = std::make_unique<LinearSolver>(submatrix_, setup_);
  return true;
}

void SubspaceSolver::copy_values(const Matrix& jacobian) {
  if (!fits(jacobian)) throw Error("the Jacobian's graph changed during an elimination");
  const auto from = read_on_host(jacobian).values;
  const auto to = write_on_host(*submatrix_).values;
  for (std::size_t k = 0; k < sources_.size(); ++k) to(k) = from(sources_[k]);
}

LinearResult SubspaceSolver::solve_submatrix(const Vector& b, Vector& s, double tolerance) {
  LinearResult tried;
  solver_->refresh();
  LinearResult result = solver_->solve(b, s, tolerance);
  if (!result.converged && !is_direct_ && may_turn_to_direct_ && turn_to_direct()) {
    has_ilu_failed_ = true;
    setup_.note("the ILU failed, and a direct solve takes its place");
    tried = std::exchange(result, solve_submatrix(b, s, tolerance));
  }
  return {result.converged, tried.iterations + result.iterations};
}

LinearResult SubspaceSolver::solve(const Matrix& jacobian, const Vector& b, Vector& s,
                                   double tolerance) {
  copy_values(jacobian);
  return on_subset(b, s, [&](const Vector& bad_b, Vector& bad_s) {
    return solve_submatrix(bad_b, bad_s, tolerance);
  });
}

LinearResult SubspaceSolver::solve_again(const Vector& b, Vector& s, double tolerance) {
  return on_subset(b, s, [&](const Vector& bad_b, Vector& bad_s) {
    return solver_->solve(bad_b, bad_s, tolerance);
  });
}

LinearResult SubspaceSolver::on_subset(
    const Vector& b, Vector& s, const std::function<LinearResult(const Vector&, Vector&)>& solve) {
  const ScopedTimer timer("subspace solve");
  Vector bad_b(submatrix_->getRowMap(), false);
  Vector bad_s(submatrix_->getRowMap(), false);
  {
    const auto from = read_on_host(b);
    const auto to = write_on_host(bad_b);
    for (std::size_t k = 0; k < rows_.size(); ++k) to(k) = from(rows_[k]);
  }
  const LinearResult result = solve(bad_b, bad_s);
  if (!std::isfinite(bad_s.norm2())) throw Error("the subspace solve gave a NaN");
  const auto from = read_on_host(bad_s);
  const auto to = write_on_host(s);
  for (std::size_t k = 0; k < rows_.size(); ++k) to(rows_[k]) = from(k);
  return result;
}

}  // namespace lysis
