#include "takeover.hpp"

#include "programs_ksp.hpp"

namespace lysis::petsc {
namespace {

constexpr PetscInt petscs_iteration_limit = 10000;
/// Ten restarts of the default GMRES. By then a set-up of Lysis's solver has been paid for.
constexpr PetscInt cycle = 30;
constexpr PetscInt slow_iterations = 10 * cycle;
/// From this size the default KSP gets one cycle. If it needs more, its iterations grow with the
/// mesh, and each costs much.
constexpr PetscInt many_unknowns = 50000;

}  // namespace

Takeover::Takeover(SNES snes, bool is_impatient)
    : snes_(snes), programs_(snes->ksp), most_iterations_(programs_->max_it) {
  if (!is_impatient || most_iterations_ != petscs_iteration_limit) return;
  is_large_ = get<PetscInt>(VecGetSize, snes->vec_sol) >= many_unknowns;
  programs_->max_it = own_limit_ = is_large_ ? cycle : slow_iterations;
  if (!is_large_ && programs_->numbermonitors < MAXKSPMONITORS)
    check(KSPMonitorSet(programs_, watch_pace, this, nullptr));
}

/// Restarted GMRES seldom speeds up. So if its last cycle's pace would miss the limit, the
/// limit is now.
PetscErrorCode Takeover::watch_pace(KSP ksp, PetscInt iteration, double norm, void* takeover) {
  Takeover& own = *static_cast<Takeover*>(takeover);
  if (ksp->max_it != own.own_limit_) return {};
  if (iteration == 0) ksp->max_it = own.own_limit_ = slow_iterations;
  if (iteration % cycle != 0 || (iteration > 0 && iteration == own.watched_iteration_)) return {};
  const double before = std::exchange(own.watched_norm_, norm);
  own.watched_iteration_ = iteration;
  if (iteration < 2 * cycle || !(norm > 0) || !(before > 0)) return {};
  const double cycles_left = static_cast<double>(slow_iterations - iteration) / cycle;
  if (norm * std::pow(std::min(norm / before, 1.0), cycles_left) > ksp->ttol)
    ksp->max_it = own.own_limit_ = iteration + 1;
  return {};
}

Takeover::~Takeover() {
  stand_down();
  if (programs_->max_it == own_limit_) programs_->max_it = most_iterations_;
  const PetscInt last = programs_->numbermonitors - 1;
  if (last >= 0 && programs_->monitorcontext[last] == this) --programs_->numbermonitors;
}

bool Takeover::was_slow() const { return programs_->reason == KSP_DIVERGED_ITS; }

bool Takeover::has_misled(Vec right_side, Vec solution) const {
  constexpr double tight = 0.01;
  if (!is_large_ || programs_->reason != KSP_CONVERGED_RTOL || programs_->rtol > tight)
    return false;
  const Owned<Vec> left = duplicate(right_side);
  check(MatResidual(snes_->jacobian, right_side, solution, left));
  return !(get<double>(VecNorm, left.get(), NORM_2) <=
           get<double>(VecNorm, right_side, NORM_2) / 2);
}

bool Takeover::lacks_diagonal() {
  Mat matrix = snes_->jacobian_pre;
  if (std::exchange(has_seen_diagonal_, true) ||
      !has_type(matrix, {MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ}))
    return false;
  PetscBool lacks = PETSC_FALSE;
#if PETSC_VERSION_LT(3, 24, 0)
  PetscInt row = 0;
  check(MatMissingDiagonal(get<Mat>(MatGetDiagonalBlock, matrix), &lacks, &row));
#endif
  return lacks == PETSC_TRUE;
}

void Takeover::begin(Hooks& hooks) {
  if (has_begun()) return;
  stand_in_ = Owned<KSP>(get<KSP>(KSPCreate, communicator_of(snes_)));
  check(KSPSetType(stand_in_, KSPPREONLY));
  check(PCSetType(get<PC>(KSPGetPC, stand_in_.get()), PCNONE));
  hooks.watch(stand_in_);
  check(KSPSetOperators(programs_, snes_->jacobian, snes_->jacobian_pre));
  forget_failed_preconditioner(programs_);
}

void Takeover::deliver(const Solved& solved, KSP ksp, Vec solution) {
  copy(*solved.solution, solution);
  ksp->its += solved.linear.iterations;
  // A solve that has come part of the way still gives a direction to search along.
  ksp->reason = solved.linear.converged   ? KSP_CONVERGED_RTOL
                : solved.linear.is_usable ? KSP_CONVERGED_ITS
                                          : KSP_DIVERGED_BREAKDOWN;
}

}  // namespace lysis::petsc
