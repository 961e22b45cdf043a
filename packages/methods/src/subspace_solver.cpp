#include "lysis/methods/subspace_solver.hpp"

#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/timer.hpp"
#include "lysis/core/views.hpp"

namespace lysis {

SubspaceSolver::SubspaceSolver(const Matrix& jacobian, const BadSubset& bad, Log& log, Shape shape)
    : rows_(bad.rows()), jacobian_entries_(jacobian.getLocalMatrixHost().values.extent(0)) {
  const ScopedTimer timer("subspace set-up");
  const auto map = contiguous_map(static_cast<LocalIndex>(rows_.size()), jacobian.getComm());
  // A bad unknown's new index plus one, so that 0 marks the good ones.
  Vector numbers(jacobian.getRowMap());
  {
    const auto number = write_on_host(numbers);
    for (LocalIndex k = 0; k < static_cast<LocalIndex>(rows_.size()); ++k) {
      number(rows_[k]) = static_cast<double>(map->getGlobalElement(k) + 1);
    }
  }
  const auto column_numbers = on_columns(jacobian, numbers);
  const auto number = read_on_host(*column_numbers);
  const auto graph = jacobian.getLocalMatrixHost().graph;

  RowBuilder builder;
  for (const LocalIndex row : rows_) {
    for (auto k = graph.row_map(row); k < graph.row_map(row + 1); ++k) {
      const auto column = static_cast<GlobalIndex>(number(graph.entries(k))) - 1;
      if (column >= 0) builder.add(column, static_cast<double>(k));
    }
    builder.end_row();
  }
  submatrix_ = builder.build(map, map);
  sources_ = values_as_places(*submatrix_);

  setup_.fields = bad.block_size();
  setup_.note = [&log](const std::string& event) { log.note_once("on the bad subset, " + event); };
  setup_.options.preconditioner = Preconditioner::schwarz;
  if (shape == wide && turn_to_direct()) return;
  LinearSetup setup = setup_;
  if (shape == narrow) {
    setup.options.precision = Precision::full;
    setup.options.max_iterations = 40;
    setup.options.recover = false;
    // Each factorisation serves a few iterations, so fill pays only where it is cheap, as in 2D.
    if (fill_for(*submatrix_, setup) < most_automatic_fill) setup.options.fill = 0;
  }
  solver_ = std::make_unique<LinearSolver>(submatrix_, setup);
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
  const auto from = jacobian.getLocalMatrixHost().values;
  if (on_any_rank(*jacobian.getComm(), from.extent(0) != jacobian_entries_)) {
    throw Error("the Jacobian's graph changed during an elimination");
  }
  const auto to = submatrix_->getLocalMatrixHost().values;
  for (std::size_t k = 0; k < sources_.size(); ++k) to(k) = from(sources_[k]);
}

/// The relative change of the submatrix since it was factored.
double SubspaceSolver::drift() const {
  const auto values = submatrix_->getLocalMatrixHost().values;
  double change = 0;
  double size = 0;
  for (std::size_t k = 0; k < factored_.size(); ++k) {
    change += std::abs(values(k) - factored_[k]);
    size += std::abs(factored_[k]);
  }
  const Comm& comm = *submatrix_->getComm();
  return global_sum(comm, change) / global_sum(comm, size);
}

/// Direct factors cost as much as several iterations, so old ones are tried while they are close.
LinearResult SubspaceSolver::solve_submatrix(const Vector& b, Vector& s, double tolerance) {
  constexpr double tolerated_drift = 0.02;
  constexpr int iterations_with_old_factors = 4;
  LinearResult tried;
  if (is_direct_ && drift() < tolerated_drift) {
    tried = solver_->solve(b, s, tolerance, iterations_with_old_factors);
    if (tried.converged) return tried;
  }
  solver_->refresh();
  if (is_direct_) {
    const auto values = submatrix_->getLocalMatrixHost().values;
    factored_.assign(values.data(), values.data() + values.extent(0));
  }
  LinearResult result = solver_->solve(b, s, tolerance);
  if (!result.converged && !is_direct_ && turn_to_direct()) {
    setup_.note("the ILU failed, and a direct solve takes its place");
    tried = std::exchange(result, solve_submatrix(b, s, tolerance));
  }
  return {result.converged, tried.iterations + result.iterations};
}

LinearResult SubspaceSolver::solve(const Matrix& jacobian, const Vector& b, Vector& s,
                                   double tolerance) {
  const ScopedTimer timer("subspace solve");
  copy_values(jacobian);
  Vector bad_b(submatrix_->getRowMap(), false);
  Vector bad_s(submatrix_->getRowMap(), false);
  {
    const auto from = read_on_host(b);
    const auto to = write_on_host(bad_b);
    for (std::size_t k = 0; k < rows_.size(); ++k) to(k) = from(rows_[k]);
  }
  const LinearResult result = solve_submatrix(bad_b, bad_s, tolerance);
  if (!std::isfinite(bad_s.norm2())) throw Error("the subspace solve gave a NaN");
  const auto from = read_on_host(bad_s);
  const auto to = write_on_host(s);
  for (std::size_t k = 0; k < rows_.size(); ++k) to(rows_[k]) = from(k);
  return result;
}

}  // namespace lysis
