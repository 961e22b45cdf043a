#include "settings.hpp"

#include <petsc/private/linesearchimpl.h>

#include "rows.hpp"

namespace lysis::petsc {
namespace {

constexpr PetscInt petscs_step_limit = 50;

void assign(const Schema& schema, const std::string& key, const std::string& text) {
  const auto& options = schema.options();
  const Value value = std::find_if(options.begin(), options.end(), [&](const Option& option) {
                        return option.key == key;
                      })->value();
  const bool is_list = std::holds_alternative<std::vector<int>>(value) ||
                       std::holds_alternative<std::vector<std::string>>(value);
  try {
    schema.assign(key, text.empty() && std::holds_alternative<bool>(value) ? "true"
                       : is_list && text.rfind('[', 0) != 0                ? "[" + text + "]"
                                                                           : text);
  } catch (const InputError& error) {
    throw InputError(flag_of(key) + ": " + error.what());
  }
}

}  // namespace

Schema schema_of(Settings& settings) {
  Schema schema;
  schema.add("monitor", settings.monitor,
             "Print each step, each decision and how the solve ended.");
  schema.add("report", settings.report,
             "Write each solve's report here: HTML, or JSON for a .json file.");
  schema.add_choice("linear_solver", settings.linear_solver, {"auto", "ksp", "lysis"},
                    "What solves the linear systems. auto: the KSP, if one has been chosen.");
  describe(schema, settings.solver.rescue);
  describe(schema, settings.solver.newton);
  describe(schema, settings.solver.linear);
  return schema;
}

std::string flag_of(const std::string& key) {
  const std::string section = "rescue.";
  std::string flag = "-snes_lysis_" + key.substr(key.rfind(section, 0) == 0 ? section.size() : 0);
  std::replace(flag.begin(), flag.end(), '.', '_');
  return flag;
}

Settings settings_of(SNES snes, const GivenOptions& given) {
  Settings settings;
  NewtonOptions& newton = settings.solver.newton;
  // With both at zero, PETSc stops when its steps are negligible, and so does Lysis.
  newton.absolute_tolerance = std::max(snes->abstol, std::numeric_limits<double>::min());
  newton.relative_tolerance = snes->rtol;
  // PETSc's default leaves most rescues too few steps.
  if (snes->max_its != petscs_step_limit || is_given(snes, "-snes_max_it")) {
    newton.max_steps = static_cast<int>(std::clamp<PetscInt>(snes->max_its, 0, 1000000));
  }
  const Schema schema = schema_of(settings);
  for (const auto& [key, text] : given) assign(schema, key, text);
  settings.solver.rescue.extractor = normalise_key(settings.solver.rescue.extractor);
  return settings;
}

bool has_chosen_ksp(SNES snes) {
  KSP ksp = get<KSP>(SNESGetKSP, snes);
  PC pc = get<PC>(KSPGetPC, ksp);
  const bool is_usual_ksp = get<KSPType>(KSPGetType, ksp) == nullptr || has_type(ksp, {KSPGMRES});
  const bool is_usual_pc =
      get<PCType>(PCGetType, pc) == nullptr || has_type(pc, {PCILU, PCICC, PCBJACOBI});
  return !is_usual_ksp || !is_usual_pc || is_given(snes, "-ksp_type") || is_given(snes, "-pc_type");
}

bool has_own_newton(SNES snes) {
  auto* const search = get<SNESLineSearch>(SNESGetLineSearch, snes);
  PetscErrorCode (*objective)(SNES, Vec, double*, void*) = nullptr;
  check(SNESGetObjective(snes, &objective, nullptr));
  return !has_type(search, {SNESLINESEARCHBT}) || search->damping != 1 || objective != nullptr ||
         search->ops->precheck != nullptr || search->ops->postcheck != nullptr ||
         snes->npc != nullptr || snes->ops->update != nullptr ||
         snes->ops->converged != SNESConvergedDefault || snes->lagjacobian != 1 ||
         snes->lagpreconditioner != 1 || snes->forceiteration == PETSC_TRUE || snes->max_its == 0 ||
         !has_entries(snes->jacobian);
}

}  // namespace lysis::petsc
