#include "problem.hpp"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include <array>
#include <numeric>

#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/timer.hpp"
#include "rows.hpp"

namespace lysis::petsc {
namespace {

double checksum_of(const Matrix& matrix) {
  const auto values = read_on_host(matrix).values;
  return std::accumulate(values.data(), values.data() + values.extent(0), 0.0,
                         [](double sum, double value) { return sum + std::abs(value); });
}

/// After a callback of the program's, which may fail on one rank alone: throws its error on every
/// rank, or else returns whether any rank has raised `flag`. If the others do not come, they are
/// waiting inside the callback, and the job is ended as PETSc would end it.
bool agree_after(PetscErrorCode code, PetscBool& flag, const Comm& comm) {
  constexpr double patience_in_seconds = 10;
  const auto number = static_cast<int>(code);
  std::array<int, 3> found{number, -number, std::exchange(flag, PETSC_FALSE) == PETSC_TRUE ? 1 : 0};
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, found.data(), 3, MPI_INT, MPI_MAX, raw_communicator(comm), &request);
  const Stopwatch clock;
  for (int have_come = 0; code != 0 && have_come == 0;) {
    MPI_Test(&request, &have_come, MPI_STATUS_IGNORE);
    if (have_come == 0 && clock.seconds() > patience_in_seconds)
      MPI_Abort(raw_communicator(comm), number);
  }
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  check(code);
  check(static_cast<PetscErrorCode>(found[0] > 0 ? found[0] : -found[1]));
  return found[2] != 0;
}

}  // namespace

Mat assembled_matrix(SNES snes) {
  for (Mat matrix : {snes->jacobian, snes->jacobian_pre}) {
    if (has_entries(matrix)) return matrix;
  }
  const char* const type =
      snes->jacobian_pre != nullptr ? get<MatType>(MatGetType, snes->jacobian_pre) : nullptr;
  throw InputError(
      format("an assembled matrix, such as AIJ or BAIJ, is needed as the Jacobian or as the "
             "preconditioner's matrix, and this solver has only a matrix of type %s",
             type != nullptr ? type : "(unset)"));
}

void forget_failed_preconditioner(KSP ksp) {
  if (ksp->reason != KSP_DIVERGED_PC_FAILED) return;
  ksp->reason = KSP_CONVERGED_ITERATING;
  PC pc = get<PC>(KSPGetPC, ksp);
  pc->failedreason = PC_NOERROR;
  pc->matnonzerostate = -1;
  if (pc->setupcalled == 0 || !has_type(pc, {PCBJACOBI})) return;
  PetscInt count = 0;
  KSP* blocks = nullptr;
  check(PCBJacobiGetSubKSP(pc, &count, nullptr, &blocks));
  for (PetscInt block = 0; block < count; ++block) forget_failed_preconditioner(blocks[block]);
}

SnesProblem::SnesProblem(SNES snes, RCP<const Map> map)
    : snes_(snes), map_(std::move(map)), bounds_(VariableBounds::of(snes, map_)) {}

RCP<Vector> SnesProblem::guess() const {
  const auto given = copy_on(map_, snes_->vec_sol);
  return bounds_ ? bounds_->clamped(*given) : given;
}

void SnesProblem::guarded(const std::function<void()>& work) {
  if (failure_ != 0) throw PetscFailure(failure_);
  try {
    work();
  } catch (const PetscFailure& failure) {
    failure_ = failure.code;
    throw;
  }
}

bool SnesProblem::is_at(const Vector& x, const RCP<const Vector>& known) const {
  if (known.is_null()) return false;
  const auto values = read_on_host(x);
  return !on_any_rank(*map_->getComm(), !std::equal(values.data(), values.data() + values.extent(0),
                                                    read_on_host(*known).data()));
}

void SnesProblem::evaluate(const Vector& x) {
  if (is_at(x, evaluated_at_)) return;
  evaluated_at_ = copy_of(x);
  copy(bounds_ ? *bounds_->clamped(x) : x, snes_->vec_sol);
  domain_error_of(snes_) = PETSC_FALSE;
  is_outside_domain_ = agree_after(SNESComputeFunction(snes_, snes_->vec_sol, snes_->vec_func),
                                   domain_error_of(snes_), *map_->getComm());
}

void SnesProblem::move_to(const Vector& x) {
  evaluate(x);
  copy(bounds_ ? *bounds_->clamped(x) : x, snes_->vec_sol);
}

bool SnesProblem::linearise() {
  snes_->jacobiandomainerror = PETSC_FALSE;
  const bool fails =
      agree_after(SNESComputeJacobian(snes_, snes_->vec_sol, snes_->jacobian, snes_->jacobian_pre),
                  snes_->jacobiandomainerror, *map_->getComm());
  linearised_at_ = fails ? Teuchos::null : evaluated_at_;
  return !fails;
}

void SnesProblem::fill_jacobian(const Vector& x, const Matrix& jacobian) {
  if (has_outgrown_graph_) throw Error("the Jacobian's pattern has grown");
  const bool is_current = is_at(x, linearised_at_);
  if (!is_current || bounds_) evaluate(x);
  if (!is_current && (is_outside_domain_ || !linearise())) {
    throw Error("the state is outside the Jacobian's domain");
  }
  has_outgrown_graph_ =
      on_any_rank(*map_->getComm(), !copy_values(assembled_matrix(snes_), jacobian));
  checksum_ = checksum_of(jacobian);
  if (bounds_) bounds_->change_jacobian(x, *copy_on(map_, snes_->vec_func), jacobian);
}

Equations SnesProblem::equations(RCP<const Graph>& graph) {
  if (graph.is_null() || std::exchange(has_outgrown_graph_, false)) {
    graph = graph_of(assembled_matrix(snes_), map_, graph);
  }
  Equations equations{graph, {}};
  equations.residual = [this](const Vector& x, Vector& f) {
    guarded([&] {
      evaluate(x);
      copy(snes_->vec_func, f);
    });
    if (is_outside_domain_) f.putScalar(std::numeric_limits<double>::quiet_NaN());
    if (bounds_) bounds_->change_residual(x, f);
  };
  equations.jacobian = [this](const Vector& x, Matrix& jacobian) {
    guarded([&] { fill_jacobian(x, jacobian); });
  };
  if (Vec load = composed_vector(snes_, "lysis_load")) {
    equations.set_load = [this, load](double share) {
      evaluated_at_ = linearised_at_ = Teuchos::null;
      guarded([&] { check(VecSet(load, share)); });
    };
  }
  return equations;
}

/// The program's own matrices must not be changed: it may fill them only once.
void SnesProblem::set_up_ksp(const Matrix& jacobian) {
  KSP ksp = get<KSP>(SNESGetKSP, snes_);
  Mat matrix = assembled_matrix(snes_);
  Mat for_preconditioner = snes_->jacobian_pre;
  if (bounds_ || on_any_rank(*map_->getComm(), checksum_of(jacobian) != checksum_)) {
    if (changed_ == nullptr) {
      changed_ = Owned<Mat>(get<Mat>(MatConvert, matrix, MATAIJ, MAT_INITIAL_MATRIX));
      check(MatSetOption(changed_, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
      check(MatSetOption(changed_, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    }
    copy_values(jacobian, changed_);
    matrix = for_preconditioner = changed_;
  }
  // PETSc's multigrid takes its coarse Jacobians at the solver's solution.
  if (!linearised_at_.is_null()) move_to(*linearised_at_);
  check(KSPSetOperators(ksp, matrix, for_preconditioner));
  forget_failed_preconditioner(ksp);
  check(KSPSetUp(ksp));
}

void SnesProblem::solve_by_ksp(const Vector& b, Vector& x) {
  KSP ksp = get<KSP>(SNESGetKSP, snes_);
  copy(b, right_side_);
  check(VecSet(solution_, 0));
  check(KSPSolve(ksp, right_side_, solution_));
  snes_->linear_its += get<PetscInt>(KSPGetIterationNumber, ksp);
  const auto reason = get<KSPConvergedReason>(KSPGetConvergedReason, ksp);
  if (reason < 0) {
    ++snes_->numLinearSolveFailures;
    throw Error(std::string("the KSP ended with ") + KSPConvergedReasons[reason]);
  }
  copy(solution_, x);
}

LinearCallbacks SnesProblem::users_solver() {
  right_side_ = duplicate(snes_->vec_func);
  solution_ = duplicate(snes_->vec_sol);
  return {[this](const RCP<const Matrix>& jacobian) { guarded([&] { set_up_ksp(*jacobian); }); },
          [this](const Matrix& /*jacobian*/, const Vector& b, Vector& x, double /*tolerance*/) {
            guarded([&] { solve_by_ksp(b, x); });
          },
          {}};
}

}  // namespace lysis::petsc
