// The plug-in, through PETSc's interface alone, on problems with exact solutions.
#include <gtest/gtest.h>
#include <petscdm.h>
#include <petscsnes.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <functional>
#include <sstream>

namespace {

constexpr PetscInt size = 30;
using Scalar = std::function<double(double x, PetscInt row)>;

double exact(PetscInt row) { return 1 + std::sin(static_cast<double>(row)) / 2; }

/// Each row is an equation g(x) = 0 of its own. From 10, full steps on the usual one diverge.
class Snes : public testing::Test {
 protected:
  Snes() {
    SNESCreate(PETSC_COMM_WORLD, &snes);
    MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 2, nullptr, 1, nullptr,
                 &matrix);
    MatSetOption(matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE);
    MatCreateVecs(matrix, &x, &f);
    VecGetOwnershipRange(x, &first, &end);
    SNESSetFunction(snes, f, function, this);
    SNESSetJacobian(snes, matrix, matrix, jacobian, this);
    PetscPushErrorHandler(keep_message, this);
  }
  ~Snes() override {
    PetscPopErrorHandler();
    SNESDestroy(&snes);
    MatDestroy(&matrix);
    VecDestroy(&x);
    VecDestroy(&f);
    PetscOptionsClear(nullptr);
  }

  /// Returns the converged reason, or 0 after an error.
  int solve(double guess, const std::string& options = "") {
    PetscOptionsClear(nullptr);
    PetscOptionsInsertString(nullptr, ("-snes_type lysis " + options).c_str());
    VecSet(x, guess);
    SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
    if (SNESSetFromOptions(snes) == 0 && SNESSolve(snes, nullptr, x) == 0)
      SNESGetConvergedReason(snes, &reason);
    return reason;
  }
  PetscInt steps() const {
    PetscInt count = 0;
    SNESGetIterationNumber(snes, &count);
    return count;
  }
  double error(const std::function<double(PetscInt)>& expected = exact) const {
    double largest = 0;
    for (PetscInt row = first; row < end; ++row)
      largest = std::max(largest, std::abs(at(x, row) - expected(row)));
    MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD);
    return largest;
  }
  static std::string contents(const std::string& path) {
    MPI_Barrier(PETSC_COMM_WORLD);
    std::stringstream text;
    text << std::ifstream(path).rdbuf();
    MPI_Barrier(PETSC_COMM_WORLD);
    std::filesystem::remove(path);
    return text.str();
  }
  static std::string scratch(const std::string& name) {
    int owner = getpid();
    MPI_Bcast(&owner, 1, MPI_INT, 0, PETSC_COMM_WORLD);
    return std::filesystem::temp_directory_path() / ("lysis_" + std::to_string(owner) + name);
  }
  static double at(Vec vector, PetscInt row) {
    double value = 0;
    VecGetValues(vector, 1, &row, &value);
    return value;
  }

  static PetscErrorCode function(SNES snes, Vec state, Vec values, void* context) {
    Snes& test = *static_cast<Snes*>(context);

    VecNorm(state, NORM_1, &test.last_evaluated);
    for (PetscInt row = test.first; row < test.end; ++row) {
      const double value = test.g(at(state, row), row);
      if (std::isnan(value)) SNESSetFunctionDomainError(snes);
      VecSetValue(values, row, std::isnan(value) ? 0 : value, INSERT_VALUES);
    }
    VecAssemblyBegin(values);
    VecAssemblyEnd(values);
    const bool fails = ++test.evaluations == test.failing_evaluation && test.end == size;
    return fails ? PETSC_ERR_USER : PetscErrorCode{};
  }
  static PetscErrorCode jacobian(SNES /*snes*/, Vec state, Mat /*operator*/, Mat values,
                                 void* context) {
    Snes& test = *static_cast<Snes*>(context);
    double here = 0;
    VecNorm(state, NORM_1, &here);
    EXPECT_EQ(here, test.last_evaluated) << "programs may rely on the last function's state";
    ++test.jacobians;
    for (PetscInt row = test.first; row < test.end; ++row) {
      MatSetValue(values, row, row, test.slope(at(state, row), row), INSERT_VALUES);
      if (test.jacobians >= test.first_wider_jacobian)
        MatSetValue(values, row, (row + 11) % size, 1e-14, INSERT_VALUES);
    }
    MatAssemblyBegin(values, MAT_FINAL_ASSEMBLY);
    return MatAssemblyEnd(values, MAT_FINAL_ASSEMBLY);
  }
  static PetscErrorCode keep_message(MPI_Comm /*comm*/, int /*line*/, const char* /*function*/,
                                     const char* /*file*/, PetscErrorCode code, PetscErrorType type,
                                     const char* text, void* context) {
    if (type == PETSC_ERROR_INITIAL) static_cast<Snes*>(context)->message = text;
    return code;
  }

  Scalar g = [](double value, PetscInt row) { return std::atan(value - exact(row)); };
  Scalar slope = [](double value, PetscInt row) {
    return 1 / (1 + std::pow(value - exact(row), 2));
  };
  SNES snes = nullptr;
  Mat matrix = nullptr;
  Vec x = nullptr;
  Vec f = nullptr;
  PetscInt first = 0;
  PetscInt end = 0;
  int evaluations = 0;
  int jacobians = 0;
  int failing_evaluation = 0;
  int first_wider_jacobian = 1000000;
  double last_evaluated = 0;
  std::string message;
};

const std::string users_ksp = "-ksp_type gmres -pc_type jacobi ";
const std::string full_steps = "-snes_linesearch_type basic ";

TEST_F(Snes, RescuesWhereNewtonlsFailsWithEitherLinearSolver) {
  ASSERT_LT(solve(10, full_steps + "-snes_type newtonls"), 0);
  for (const std::string& options :
       {full_steps, full_steps + users_ksp, full_steps + "-snes_error_if_not_converged",
        std::string("-snes_lysis_linear_solver lysis")}) {
    EXPECT_GT(solve(10, options), 0) << options << message;
    EXPECT_LT(error(), 1e-7) << options;
  }
}

TEST_F(Snes, TakesPetscsOwnStepsWithTheUsersKspAndNoStall) {
  ASSERT_GT(solve(1.5, users_ksp + "-snes_type newtonls"), 0);
  const std::array<double, 3> expected{error(), 1.0 * evaluations, 1.0 * jacobians};
  evaluations = jacobians = 0;
  ASSERT_GT(solve(1.5, users_ksp), 0);
  EXPECT_EQ((std::array<double, 3>{error(), 1.0 * evaluations, 1.0 * jacobians}), expected);
}

TEST_F(Snes, UsesTheKspOnlyIfItHasBeenChosen) {
  static int ksp_iterations = 0;
  KSP ksp = nullptr;
  SNESGetKSP(snes, &ksp);
  const auto count = [](KSP /*ksp*/, PetscInt /*step*/, double /*norm*/, void* /*context*/) {
    ++ksp_iterations;
    return PetscErrorCode{};
  };
  KSPMonitorSet(ksp, count, nullptr, nullptr);
  ASSERT_GT(solve(10), 0);
  EXPECT_EQ(ksp_iterations, 0);
  // This method shifts the matrix, which the KSP must see.
  const std::string view = scratch("view");
  ASSERT_GT(solve(1000, users_ksp + "-snes_lysis_methods pseudo_time -snes_view :" + view), 0);
  EXPECT_NE(contents(view).find("rescued by: pseudo_time"), std::string::npos);
  EXPECT_GE(ksp_iterations, steps());
  EXPECT_LT(error(), 1e-7);
}

TEST_F(Snes, KeepsToTolerancesAndLimits) {
  for (const std::string& route : {std::string(), users_ksp}) {
    EXPECT_EQ(solve(10, route + "-snes_max_it 2"), SNES_DIVERGED_MAX_IT) << route;
    EXPECT_EQ(steps(), 2);
    EXPECT_EQ(solve(10, route + "-snes_max_it 50 -snes_max_funcs 3"), SNES_DIVERGED_FUNCTION_COUNT);
    EXPECT_EQ(solve(2, route + "-snes_max_funcs 10000 -snes_rtol 0.1"),
              SNES_CONVERGED_FNORM_RELATIVE);
    EXPECT_GT(error(), 1e-6);
    EXPECT_EQ(solve(2, route + "-snes_rtol 0 -snes_atol 1e-12"), SNES_CONVERGED_FNORM_ABS);
    EXPECT_LT(error(), 1e-12);
    SNESSetTolerances(snes, 1e-50, 1e-8, 1e-8, 50, 10000);
  }
}

TEST_F(Snes, ShowsMonitorsEachStepOnceWithItsState) {
  static PetscInt seen = 0;
  const auto monitor = [](SNES own, PetscInt step, double norm, void* /*context*/) {
    EXPECT_EQ(step, seen++);
    Vec values = nullptr;
    double found = 0;
    SNESGetFunction(own, &values, nullptr, nullptr);
    VecNorm(values, NORM_2, &found);
    EXPECT_NEAR(found, norm, 1e-12);
    return PetscErrorCode{};
  };
  SNESMonitorSet(snes, monitor, nullptr, nullptr);
  for (const std::string& route : {std::string(), full_steps}) {
    seen = 0;
    ASSERT_GT(solve(10, route), 0);
    EXPECT_EQ(seen, steps() + 1);
  }
}

TEST_F(Snes, StepsBackFromADomainErrorAndNamesOneAtTheGuess) {
  g = [](double value, PetscInt row) { return std::log(value / exact(row)); };
  slope = [](double value, PetscInt /*row*/) { return 1 / value; };
  for (const std::string& route : {std::string(), full_steps}) {
    EXPECT_EQ(solve(-1, route), SNES_DIVERGED_FUNCTION_DOMAIN);
    EXPECT_GT(solve(20, route), 0);
    EXPECT_LT(error(), 1e-6);
  }
}

TEST_F(Snes, SolvesTheComplementarityProblemOfItsBounds) {
  g = [usual = g](double value, PetscInt row) {
    EXPECT_TRUE(value >= 0.8 && value <= 1.3) << value;
    return usual(value, row);
  };
  Vec upper = nullptr;
  Vec lower = nullptr;
  VecDuplicate(x, &upper);
  VecDuplicate(x, &lower);
  VecSet(lower, 0.8);
  VecSet(upper, 1.3);
  SNESVISetVariableBounds(snes, lower, upper);
  for (const std::string& route : {std::string(), users_ksp}) {
    EXPECT_GT(solve(10, route), 0) << message;
    EXPECT_LT(error([](PetscInt row) { return std::clamp(exact(row), 0.8, 1.3); }), 1e-7);
  }
  VecSet(upper, 0.7);
  EXPECT_EQ(solve(1), 0);
  EXPECT_NE(message.find("lower bound is above"), std::string::npos) << message;
  VecDestroy(&upper);
  VecDestroy(&lower);
}

TEST_F(Snes, TakesBoundsFromItsDm) {
  DM dm = nullptr;
  SNESGetDM(snes, &dm);
  DMSetVariableBounds(dm, [](DM /*dm*/, Vec lower, Vec upper) {
    VecSet(lower, 0.8);
    return VecSet(upper, PETSC_INFINITY);
  });
  EXPECT_GT(solve(2), 0) << message;
  EXPECT_LT(error([](PetscInt row) { return std::max(exact(row), 0.8); }), 1e-7);
}

// The damped steps look like a stall, and the limit is too short for a rescue after them.
TEST_F(Snes, DoesNotLoseASolveThatPetscWinsAlone) {
  const std::string slow = full_steps +
                           "-snes_linesearch_damping 0.1 -snes_rtol 0.7 -snes_max_it 4 "
                           "-snes_lysis_newton_error_tolerance 1e-14 ";
  ASSERT_GT(solve(2, slow + "-snes_type newtonls"), 0);
  const std::pair expected(steps(), error());
  const std::string report = scratch("report.json");
  EXPECT_GT(solve(2, slow + "-snes_lysis_report " + report), 0);
  EXPECT_EQ(std::pair(steps(), error()), expected);
  EXPECT_NE(contents(report).find("PETSc goes on from its stall"), std::string::npos);
}

TEST_F(Snes, LetsTheProgramsOwnTestJudgeARescue) {
  const auto test = [](SNES /*snes*/, PetscInt step, double /*size*/, double /*change*/,
                       double norm, SNESConvergedReason* reason, void* /*context*/) {
    static double first_norm = 0;
    if (step == 0) first_norm = norm;
    *reason = norm < 1e-13 * first_norm ? SNES_CONVERGED_ITS : SNES_CONVERGED_ITERATING;
    return PetscErrorCode{};
  };
  SNESSetConvergenceTest(snes, test, nullptr, nullptr);
  // Full steps first bring PETSc's default ILU to a zero pivot.
  for (const std::string& route : {full_steps, std::string("-snes_lysis_linear_solver lysis")}) {
    EXPECT_EQ(solve(10, route + " -snes_rtol 0.1"), SNES_CONVERGED_ITS) << route;
    EXPECT_LT(error(), 1e-11);
  }
}

TEST_F(Snes, FollowsAPatternThatGrows) {
  first_wider_jacobian = 3;
  EXPECT_GT(solve(10), 0) << message;
  EXPECT_LT(error(), 1e-7);
}

TEST_F(Snes, PassesOnOneRanksErrorToAll) {
  failing_evaluation = 4;
  EXPECT_EQ(solve(10), 0);
  EXPECT_EQ(evaluations, 4);
}

TEST_F(Snes, SaysSoWhenThereIsNoRoot) {
  g = [](double value, PetscInt /*row*/) { return value * value + 1; };
  slope = [](double value, PetscInt /*row*/) { return 2 * value; };
  EXPECT_LT(solve(3, "-snes_max_it 300"), 0) << message;
}

TEST_F(Snes, RefusesBadOptionsAndAMatrixWithoutEntries) {
  EXPECT_EQ(solve(1, "-snes_lysis_linear_fill many"), 0);
  EXPECT_NE(message.find("-snes_lysis_linear_fill"), std::string::npos) << message;
  EXPECT_EQ(solve(1, "-snes_mf"), 0);
  EXPECT_NE(message.find("an assembled matrix"), std::string::npos) << message;
}

TEST_F(Snes, ViewsAndReportsWhatDidTheWork) {
  const std::string view = scratch("view");
  const std::string report = scratch("report.json");
  ASSERT_GT(solve(10, full_steps + "-snes_view :" + view + " -snes_lysis_report " + report), 0);
  EXPECT_NE(contents(view).find("rescued by: restart"), std::string::npos);
  EXPECT_NE(contents(report).find("\"rescued_by\": \"restart\""), std::string::npos);
}

TEST_F(Snes, SavesJacobiansInASequenceWithAHistory) {
  double time = 0;
  g = [&](double value, PetscInt row) { return std::sinh(value - exact(row) * time); };
  slope = [&](double value, PetscInt row) { return std::cosh(value - exact(row) * time); };
  const auto jacobians_with = [&](const std::string& options) {
    time = jacobians = 0;
    EXPECT_GT(solve(0, "-snes_atol 1e-10 " + options), 0);
    for (int step = 1; step <= 10; ++step) {
      time = step;
      SNESSolve(snes, nullptr, x);
    }
    EXPECT_LT(error([](PetscInt row) { return 10 * exact(row); }), 1e-7);
    return jacobians;
  };
  const int without = jacobians_with("");
  EXPECT_LT(2 * jacobians_with("-snes_lysis_history_enabled"), without);
}

}  // namespace

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  PetscInitialize(&argc, &argv, nullptr, nullptr);
  PetscDLLibraryAppend(PETSC_COMM_WORLD, &PetscDLLibrariesLoaded, LYSIS_PLUG_IN);
  const int status = RUN_ALL_TESTS();
  PetscFinalize();
  return status;
}
