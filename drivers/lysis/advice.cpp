#include "advice.hpp"

#include "lysis/core/fields.hpp"
#include "lysis/core/format.hpp"

namespace lysis::driver {

std::vector<std::pair<std::string, double>> residual_by_field(const Problem& problem,
                                                              const Vector& residual) {
  const auto& names = kind_of(problem.options()).fields;
  std::vector<std::pair<std::string, double>> norms;
  for (const double norm : norms_by_field(residual, static_cast<int>(names.size()))) {
    norms.emplace_back(names[norms.size()], norm);
  }
  return norms;
}

std::vector<std::string> advice_for(const Deck& deck, const SolveRecord& record) {
  if (record.converged) return {};
  const auto ended_by = [&](const char* word) { return record.reason.rfind(word, 0) == 0; };
  if (ended_by("interrupted")) return {"Run the same command with --resume."};

  std::vector<std::string> advice;
  if (ended_by("step_limit")) advice.emplace_back("Raise newton.max_steps, and add --resume.");
  if (ended_by("not_finite")) {
    advice.emplace_back("The equations overflowed: check the parameters and the initial guess.");
  }
  const SolverOptions& solver = deck.solver;
  if (solver.newton.error_tolerance == 0 &&
      record.residual_norm < 1e-10 * record.initial_residual_norm) {
    advice.emplace_back("The residual is near rounding error: loosen newton.absolute_tolerance.");
    return advice;
  }
  if (solver.rescue.method != Method::automatic || solver.rescue.safeguard != Safeguard::ladder) {
    advice.emplace_back(
        "Use rescue.method auto with rescue.safeguard ladder, which is the default.");
  } else if (record.fold) {
    advice.emplace_back(
        "The solutions that are joined to the guess end at a fold, and no method found another, so "
        "there may be no solution for these parameters. Try milder ones.");
  } else if (ended_by("stalled") || ended_by("diverged")) {
    advice.emplace_back(
        "No method reached a root, so there may be no solution for these parameters on this mesh. "
        "Try a finer mesh, or solve an easier case and give its solution.npy as "
        "problem.initial_guess.");
  }
  if (const int failed = record.failed_linear_solves(); failed > 0 && !record.fold) {
    const bool recovers = solver.linear.recover && solver.rescue.method != Method::elimination;
    advice.push_back(format(
        "%d of %d linear solves missed their tolerance. %s", failed, record.newton_steps(),
        recovers
            ? "The events say what was tried. If that includes a direct solve, the Jacobian is "
              "singular."
            : "Raise linear.max_iterations or linear.fill, or try linear.preconditioner direct."));
  }
  advice.emplace_back("If the equations are new, run with --check-jacobian.");
  return advice;
}

}  // namespace lysis::driver
