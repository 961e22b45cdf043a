#include "policy.hpp"

#include <petsc/private/linesearchimpl.h>
#include <petsc/private/tsimpl.h>

#include "program_solver.hpp"

namespace lysis::petsc {
namespace {

constexpr PetscInt petscs_step_limit = 50;
constexpr PetscInt petscs_function_limit = 10000;
constexpr double petscs_longest_step = 1e8;

/// Null unless the solver is a TS's.
TS stepper_of(SNES snes) {
  PetscErrorCode (*function)(SNES, Vec, Vec, void*) = nullptr;
  void* context = nullptr;
  check(SNESGetFunction(snes, nullptr, &function, &context));
  return function == SNESTSFormFunction ? static_cast<TS>(context) : nullptr;
}

bool would_cut_its_step(TS ts) {
  return ts->max_snes_failures <= 0 || ts->num_snes_failures + 1 < ts->max_snes_failures;
}

bool limits_steps(SNES snes, const Settings& settings) {
  return snes->max_its != petscs_step_limit || settings.is_given("-snes_max_it");
}

/// Such steps may be slow on purpose.
bool shortens_its_steps(SNES snes) {
  SNESLineSearch search = snes->linesearch;
  double longest = 0;
  check(SNESLineSearchGetTolerances(search, nullptr, &longest, nullptr, nullptr, nullptr, nullptr));
  PetscErrorCode (*objective)(SNES, Vec, double*, void*) = nullptr;
  check(SNESGetObjective(snes, &objective, nullptr));
  // Later releases give the longest step as a share of Newton's.
  return search->damping != 1 ||
         (longest < petscs_longest_step && !(PETSC_VERSION_GE(3, 24, 0) && longest >= 1)) ||
         objective != nullptr || snes->npc != nullptr || snes->lagjacobian != 1;
}

/// A rescue tries states that no step of Newton's leads to, which these hooks cannot follow.
const char* hook_of(SNES snes) {
  return snes->ops->update != nullptr && has_bounds(snes) ? "an update function beside its bounds"
         : snes->linesearch->ops->precheck != nullptr     ? "a pre-check of its steps"
         : snes->linesearch->ops->postcheck != nullptr    ? "a post-check of its steps"
                                                          : nullptr;
}

}  // namespace

HostPolicy policy_of(SNES snes, const Settings& settings) {
  HostPolicy policy;
  TS ts = stepper_of(snes);
  const char* const hook = hook_of(snes);
  policy.when = settings.solver.rescue.when;
  if (policy.when == When::automatic) {
    // What a rescue spends counts against a limit on evaluations, and may against the program's
    // test.
    const bool is_frugal =
        has_own_test(snes) || (snes->max_funcs >= 0 && snes->max_funcs < petscs_function_limit);
    policy.may_be_sped_up = ts == nullptr && hook == nullptr && snes->ops->update == nullptr &&
                            !is_frugal && !shortens_its_steps(snes);
    // The steps of other searches may rise before they fall.
    policy.when = policy.may_be_sped_up && has_type(snes->linesearch, {SNESLINESEARCHBT})
                      ? When::stall
                      : When::failure;
    policy.trusts_full_steps = true;
    policy.reserved_steps = std::max<int>(
        petscs_step_limit,
        limits_steps(snes, settings) ? newton_options_of(snes, settings).max_steps / 2 : 0);
    policy.only_watches = ts != nullptr && would_cut_its_step(ts);
  }
  if (policy.only_watches) {
    policy.obstacle = "the TS shortens its step when a solve fails; -snes_lysis_when asks for one";
  } else if (snes->ops->converged == SNESConvergedSkip) {
    policy.only_watches = true;
  } else if (snes->npc != nullptr && snes->npcside == PC_LEFT) {
    policy.obstacle = "the program has a nonlinear preconditioner on the left";
  } else if (hook != nullptr && !settings.ignore_hooks) {
    policy.obstacle = std::string("the program has ") + hook +
                      ", which it would skip; -snes_lysis_ignore_hooks allows that";
  }
  return policy;
}

NewtonOptions newton_options_of(SNES snes, const Settings& settings) {
  NewtonOptions newton = settings.solver.newton;
  // With both at zero, PETSc stops when its steps are negligible, and so does Lysis.
  newton.absolute_tolerance = std::max(snes->abstol, std::numeric_limits<double>::min());
  // The program's own test need not heed a loose tolerance.
  newton.relative_tolerance = has_own_test(snes) ? std::min(snes->rtol, 1e-8) : snes->rtol;
  if (limits_steps(snes, settings) && !settings.is_given("-snes_lysis_newton_max_steps"))
    newton.max_steps = static_cast<int>(std::clamp<PetscInt>(snes->max_its, 0, INT_MAX / 2));
  return newton;
}

// These make their SNES a ksponly. Only pseudo-time has a use for more steps, if they are asked
// for.
bool wants_single_solve(SNES snes, const Settings& settings) {
  TS ts = stepper_of(snes);
  return ts != nullptr && snes->xl == nullptr && snes->ops->computevariablebounds == nullptr &&
         (ts->problem_type == TS_LINEAR || has_type(ts, {TSROSW}) ||
          (has_type(ts, {TSPSEUDO}) && !limits_steps(snes, settings)));
}

bool has_own_test(SNES snes) {
  return snes->ops->converged != SNESConvergedDefault && snes->ops->converged != SNESConvergedSkip;
}

bool limits_evaluations(SNES snes, const Settings& settings) {
  return snes->max_funcs >= 0 &&
         (snes->max_funcs != petscs_function_limit || settings.is_given("-snes_max_funcs"));
}

bool has_chosen_ksp(SNES snes, const Settings& settings) {
  if (settings.linear_solver != LinearSolverChoice::automatic)
    return settings.linear_solver == LinearSolverChoice::ksp;
  KSP ksp = snes->ksp;
  PC pc = get<PC>(KSPGetPC, ksp);
  const bool is_usual_ksp = get<KSPType>(KSPGetType, ksp) == nullptr || has_type(ksp, {KSPGMRES});
  const bool is_usual_pc =
      get<PCType>(PCGetType, pc) == nullptr || has_type(pc, {PCILU, PCICC, PCBJACOBI});
  return !is_usual_ksp || !is_usual_pc || settings.is_given("-ksp_type") ||
         settings.is_given("-pc_type") || settings.is_given("-sub_pc_type");
}

}  // namespace lysis::petsc
