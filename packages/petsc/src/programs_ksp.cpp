#include "programs_ksp.hpp"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include "lysis/core/error.hpp"
#include "lysis/core/override.hpp"
#include "rows.hpp"

namespace lysis::petsc {
namespace {

/// Of the same type, so that the preconditioner takes it, and with what guides that.
Owned<Mat> writable_twin_of(Mat matrix) {
  if (has_type(matrix, {MATIS})) throw Error("a matrix of type IS cannot be changed row by row");
  Owned<Mat> twin(get<Mat>(MatDuplicate, matrix, MAT_DO_NOT_COPY_VALUES));
  check(MatSetOption(twin, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  check(MatSetOption(twin, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  if (has_type(matrix, {MATSEQSBAIJ, MATMPISBAIJ}))
    check(MatSetOption(twin, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  check(MatSetNearNullSpace(twin, get<MatNullSpace>(MatGetNearNullSpace, matrix)));
  return twin;
}

}  // namespace

void forget_failed_preconditioner(KSP ksp) {
  PC pc = get<PC>(KSPGetPC, ksp);
  if (ksp->reason != KSP_DIVERGED_PC_FAILED) return;
  ksp->reason = KSP_CONVERGED_ITERATING;
  pc->failedreason = PC_NOERROR;
  pc->matnonzerostate = -1;
  if (pc->setupcalled == 0 || !has_type(pc, {PCBJACOBI})) return;
  PetscInt count = 0;
  KSP* blocks = nullptr;
  check(PCBJacobiGetSubKSP(pc, &count, nullptr, &blocks));
  for (PetscInt block = 0; block < count; ++block) forget_failed_preconditioner(blocks[block]);
}

ProgramsKsp::~ProgramsKsp() {
  if (changed_ != nullptr)
    static_cast<void>(KSPSetOperators(ksp_, snes_->jacobian, snes_->jacobian_pre));
}

void ProgramsKsp::set_up(const Matrix* changed) {
  Mat matrix = snes_->jacobian;
  Mat for_preconditioner = snes_->jacobian_pre;
  if (changed != nullptr) {
    Mat assembled = assembled_matrix(snes_);
    if (changed_ == nullptr) changed_ = writable_twin_of(assembled);
    copy_values(*changed, changed_);
    matrix = changed_;
    if (for_preconditioner == assembled) for_preconditioner = changed_;
  }
  forget_failed_preconditioner(ksp_);
  check(KSPSetOperators(ksp_, matrix, for_preconditioner));
  agreement_.after(KSPSetUp(ksp_));
}

void ProgramsKsp::free_preconditioner() {
  PC pc = get<PC>(KSPGetPC, ksp_);
  // Others would lose what the program has told them.
  if (!has_type(pc, {PCILU, PCICC, PCBJACOBI})) return;
  // KSPReset() would take the vectors of a solve that is still in its last hook.
  if (has_type(ksp_, {KSPGMRES}) && ksp_->calc_sings == PETSC_FALSE) {
    check(ksp_->ops->reset(ksp_));
    ksp_->setupstage = KSP_SETUP_NEW;
  }
  check(PCReset(pc));
  check(KSPSetOperators(ksp_, snes_->jacobian, snes_->jacobian_pre));
}

bool ProgramsKsp::solve(const Vector& b, Vector& x, double tolerance) {
  const Override forcing(snes_->ksp_ewconv, PETSC_FALSE);
  const Override tighter(ksp_->rtol, std::min(ksp_->rtol, tolerance));
  copy(b, right_side_);
  check(VecSet(solution_, 0));
  agreement_.after(KSPSolve(ksp_, right_side_, solution_));
  iterations_ += static_cast<int>(ksp_->its);
  copy(solution_, x);
  return ksp_->reason > 0;
}

}  // namespace lysis::petsc
