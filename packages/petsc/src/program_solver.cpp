#include "program_solver.hpp"

#include <petsc/private/linesearchimpl.h>
#include <petscdm.h>

#include "lysis/core/error.hpp"
#include "lysis/core/override.hpp"

namespace lysis::petsc {
namespace {

constexpr double petscs_alpha = 1e-4;
constexpr double petscs_zero_tolerance = 1e-8;

void check_bounds_leave_room(SNES snes) {
  const Entries lower(snes->xl);
  int has_room =
      std::equal(lower.begin(), lower.end(), Entries(snes->xu).begin(), std::less_equal<>()) ? 1
                                                                                             : 0;
  MPI_Allreduce(MPI_IN_PLACE, &has_room, 1, MPI_INT, MPI_MIN, communicator_of(snes));
  if (has_room == 0)
    throw InputError("a variable's lower bound is above its upper bound, or is a NaN");
}

}  // namespace

bool has_bounds(SNES snes) {
  return snes->xl != nullptr || snes->ops->computevariablebounds != nullptr ||
         get<PetscBool>(DMHasVariableBounds, get<DM>(SNESGetDM, snes)) == PETSC_TRUE;
}

BorrowedType::BorrowedType(SNESType type) : lender_(get<SNES>(SNESCreate, PETSC_COMM_SELF)) {
  check(SNESSetType(lender_, type));
}

PetscErrorCode BorrowedType::solve(SNES snes) {
  const Override data(snes->data, lender_.get()->data);
  if (!std::exchange(is_set_up_, true)) check(methods().setup(snes));
  if (snes->xl != nullptr) check_bounds_leave_room(snes);
  return methods().solve(snes);
}

BoundedSettings::BoundedSettings(SNES snes, const BorrowedType& type)
    : snes_(snes), test_(snes->ops->converged), zero_tolerance_(snes->vizerotolerance) {
  if (test_ == SNESConvergedDefault) snes->ops->converged = type.methods().converged;
  if (has_type(snes->linesearch, {SNESLINESEARCHBT}) &&
      get<double>(SNESLineSearchBTGetAlpha, snes->linesearch) == petscs_alpha) {
    alpha_ = petscs_alpha;
    check(SNESLineSearchBTSetAlpha(snes->linesearch, 0));
  }
  fit_zero_tolerance();
}

BoundedSettings::~BoundedSettings() {
  if (test_ == SNESConvergedDefault) snes_->ops->converged = test_;
  if (alpha_) static_cast<void>(SNESLineSearchBTSetAlpha(snes_->linesearch, *alpha_));
  snes_->vizerotolerance = zero_tolerance_;
  // The next solve may have no bounds.
  snes_->linesearch->ops->viproject = nullptr;
  snes_->linesearch->ops->vinorm = nullptr;
}

void BoundedSettings::fit_zero_tolerance() {
  if (zero_tolerance_ != petscs_zero_tolerance) return;
  snes_->vizerotolerance =
      std::min(zero_tolerance_, 1e-6 * get<double>(VecNorm, snes_->vec_sol, NORM_INFINITY));
}

}  // namespace lysis::petsc
