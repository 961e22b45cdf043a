// The options of the rescue, and of the Newton and linear solvers that lysis::solve builds.
// doc/options.md gives each one's range and meaning; an empty optional means "choose for me".
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace Teuchos {
class ParameterList;
}

namespace lysis {

enum class Method { automatic, elimination, safeguard, none };
enum class Safeguard { homotopy, none, ladder };
enum class TrainingDevice { automatic, cpu, cuda };
enum class ResidualKind { raw, extracted };
enum class Selection { node, unknown, field };
enum class When { automatic, failure, stall, always };

/// The Newton steps whose residuals are kept, and the iterate that elimination starts from.
struct WindowOptions {
  int first = 1;
  int last = 9;
  int restart = 1;
};

struct PcaOptions {
  std::optional<int> rank;
};

struct GaussianOptions {
  double width = 2;
  int radius = 2;
};

struct NetworkOptions {
  std::vector<int> widths{16, 8, 16};
  std::vector<int> channels{8, 32, 8};
  std::vector<int> kernels{7, 4, 4, 7};
  std::optional<int> epochs;
  std::optional<int> batch_size;
  double learning_rate = 1e-2;
  bool standardise = true;
  int seed = 1;
  std::string cache;
};

struct EliminationOptions {
  Selection selection = Selection::node;
  std::optional<int> halo;
  int skip_peaks = 0;
  int rounds = 1;
  int max_steps = 20;
  ResidualKind merit = ResidualKind::raw;
  ResidualKind good_part = ResidualKind::raw;
  double linear_tolerance = 0.25;
  int linear_iterations = 6;
};

struct PerturbationOptions {
  double size = 0.01;
};

struct HomotopyOptions {
  double first_step = 0.005;
  double contraction = 0.5;
};

struct ArclengthOptions {
  double first_step = 0.005;
  int max_corrections = 6;
};

struct PseudoTimeOptions {
  double first_shift = 0.1;
  double contraction = 0.3;
  int max_corrections = 8;
};

struct ContinuationOptions {
  double first_step = 0.1;
  int max_corrections = 8;
};

/// Counted in steps.
struct BudgetOptions {
  int first = 12;
  int growth = 4;
  int max_steps = 4000;
};

/// How a SolutionHistory guesses.
struct HistoryOptions {
  /// Under attach only. lysis::solve uses the history in its context.
  bool enabled = false;
  int depth = 12;
  /// Empty: all of them.
  std::vector<std::string> guesses{};
};

struct RescueOptions {
  Method method = Method::automatic;
  std::string extractor = "pca";
  Safeguard safeguard = Safeguard::ladder;
  TrainingDevice device = TrainingDevice::automatic;
  std::vector<int> subdomains;
  std::optional<double> threshold;
  double inner_tolerance = 0.01;
  WindowOptions window;
  PcaOptions pca;
  GaussianOptions gaussian;
  NetworkOptions network;
  EliminationOptions elimination;
  bool check_error = true;
  When when = When::automatic;
  std::vector<std::string> methods{};
  bool help_correctors = false;
  BudgetOptions budget{};
  PerturbationOptions perturbation{};
  HomotopyOptions homotopy{};
  ArclengthOptions arclength{};
  PseudoTimeOptions pseudo_time{};
  ContinuationOptions continuation{};
  HistoryOptions history{};
  /// The fields whose unknowns are kept from falling below zero: their names or numbers, or "all".
  std::vector<std::string> positive{};
};

enum class Globalisation { line_search, trust_region };

/// Relative tolerances of the linear solves in NOX's steps.
struct ForcingOptions {
  double first = 1e-3;
  std::optional<double> far;
  std::optional<double> near;
  double near_below = 3e-4;
  std::optional<int> far_iterations;
};

struct NewtonOptions {
  Globalisation globalisation = Globalisation::line_search;
  double absolute_tolerance = 1e-8;
  double relative_tolerance = 1e-12;
  int max_steps = 5000;
  int stall_steps = 12;
  ForcingOptions forcing;
  std::optional<double> error_tolerance;
  std::optional<double> max_seconds{};
};

enum class Preconditioner { multigrid, schwarz, algebraic, direct, blocks };
enum class SubdomainSolver { block_ilu, ifpack2 };
enum class Precision { single, full };
enum class Smoother { gmres, richardson };
enum class CoarseSolver { exact, gmres };
enum class CoarseMatrix { rediscretised, galerkin };
enum class Side { right, left };

struct LinearOptions {
  /// The value of `fill` that means "choose for me".
  static constexpr int automatic_fill = -1;

  Preconditioner preconditioner = Preconditioner::multigrid;
  SubdomainSolver subdomain_solver = SubdomainSolver::block_ilu;
  Precision precision = Precision::single;
  int fill = automatic_fill;
  int overlap = 1;
  Smoother smoother = Smoother::gmres;
  int sweeps = 2;
  std::optional<int> levels;
  CoarseSolver coarse_solver = CoarseSolver::exact;
  int coarse_iterations = 10;
  CoarseMatrix coarse_matrix = CoarseMatrix::rediscretised;
  int restart = 50;
  int max_iterations = 100;
  bool recover = true;
  Side sweep_side = Side::right;
  std::optional<int> sweeps_before;
  /// In MiB, on each rank.
  std::optional<double> max_memory{};
};

/// Reads a list laid out like a deck's `rescue` section. Throws InputError on any fault in it.
RescueOptions read_rescue_options(const Teuchos::ParameterList& list);

}  // namespace lysis
