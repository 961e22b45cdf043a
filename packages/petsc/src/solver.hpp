// What one SNES of type lysis keeps from solve to solve, and the course of each solve.
#pragma once

#include <set>

#include "lysis/control/progress.hpp"
#include "problem.hpp"
#include "settings.hpp"

namespace lysis::petsc {

/// The type is PETSc's newtonls, with this laid over it. Every call is collective, and throws
/// InputError or PetscFailure.
class Solver {
 public:
  explicit Solver(SNES snes) : snes_(snes), newtonls_(*snes->ops) {}
  static Solver& of(SNES snes);

  /// The methods of the type underneath.
  const _SNESOps& newtonls() const { return newtonls_; }
  void give(const std::string& key, const std::string& text);
  void solve();
  /// Forgets what belongs to the present unknowns.
  void reset();
  std::string description() const;

 private:
  /// What is known while PETSc takes Newton's steps.
  struct Watch {
    decltype(_SNESOps::converged) test;
    bool stops_at_stall;
    /// Those that came before this run of PETSc's.
    PetscInt earlier_steps = 0;
    std::optional<NewtonHistory> history{};
    PetscInt linear_iterations = 0;
    bool is_test_that_failed = false;
    bool has_stopped_at_stall = false;
  };

  static PetscErrorCode test_and_watch(SNES snes, PetscInt step, double size, double change,
                                       double norm, SNESConvergedReason* reason, void* context);
  /// Returns whether the solve has ended.
  bool take_petscs_steps(const Settings& settings);
  void run_newtonls(const Watch& watch);
  /// PETSc goes on from the solver's solution, which these steps have led to.
  void go_on_in_petsc(PetscInt steps);
  void rescue(Vec guess, const Settings& settings, bool uses_ksp);
  void take_lysis_steps(const Settings& settings, bool uses_ksp);
  Monitor monitor_for(SnesProblem& problem, const Settings& settings);
  void announce_step(SnesProblem& problem, const Vector* iterate);
  SNESConvergedReason reason_for_ending();
  void tell_of_ending(const Settings& settings);
  void say(const std::string& text) const;
  const RCP<const Comm>& comm();

  SNES snes_;
  _SNESOps newtonls_;
  GivenOptions given_;
  RCP<const Comm> comm_;
  RCP<const Map> map_;
  RCP<const Graph> graph_;
  std::shared_ptr<SolutionHistory> history_;
  std::optional<Watch> watch_;
  /// A step that the solver's monitors have not yet seen.
  std::optional<Step> unannounced_;
  bool has_started_ = false;
  bool is_monitored_ = false;
  SolveRecord record_;
  RescueTotals totals_;
  std::set<std::string> warnings_given_;
};

}  // namespace lysis::petsc
