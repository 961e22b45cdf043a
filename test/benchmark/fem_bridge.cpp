// A C entry to lysis::solve on one rank, which tools/fem/bridge.py loads and mirrors.
#include <Teuchos_TimeMonitor.hpp>
#include <Tpetra_Core.hpp>
#include <algorithm>
#include <ctime>
#include <functional>
#include <iostream>

#include "lysis/core/format.hpp"
#include "lysis/core/views.hpp"
#include "lysis/io/deck.hpp"
#include "lysis/lysis.hpp"

/// What lasts from one solve of a sequence to the next. Callers see only its address.
struct LysisFemSequence {
  lysis::RCP<const lysis::Graph> graph;
  std::shared_ptr<lysis::SolutionHistory> history;
};

extern "C" {

/// Everything here is the caller's, and is read only during the solve.
struct LysisFemProblem {
  int rows;
  /// The Jacobian's pattern in compressed rows. Each row's columns must rise.
  const int* row_starts;
  const int* columns;
  /// These return 0 on success. The Jacobian's values go in the order of `columns`.
  int (*residual)(const double* x, double* f);
  int (*jacobian)(const double* x, double* values);
  /// May be null. Applies a share, in (0, 1], of the load to later evaluations.
  void (*set_load)(double share);
  /// May be null. Each row's field, from 0 to `fields` - 1.
  const int* field_of_row;
  int fields;
  /// May be null. A vector that every Jacobian takes to zero.
  const double* null_vector;
};

struct LysisFemSettings {
  /// Each is "key=value", with the keys of a deck.
  const char* const* options;
  int option_count;
  /// In processor seconds. It is checked between steps.
  double time_limit;
  int print_steps;
  int print_timers;
  /// May be null. All the solves of a sequence must have the same pattern.
  LysisFemSequence* sequence;
};

struct LysisFemResult {
  int converged;
  int linear_iterations;
  /// The processor's, inside lysis::solve.
  double seconds;
  double first_residual;
  char guess[64];
  char abandoned_guess[64];
  char rescued_by[64];
  /// Why the solve ended, or the message of an error.
  char reason[1024];
};

}  // extern "C"

namespace lysis {
namespace {

enum Status { ran = 0, bad_input = 1, threw = 2 };

/// Tpetra sorts each row, and the column map is the row map. So rows that arrive sorted keep their
/// order, and values can be written to the matrix's storage with no permutation to hold or apply.
RCP<const Graph> graph_of(const LysisFemProblem& problem) {
  using Local = Graph::local_graph_device_type;
  const int* const starts = problem.row_starts;
  for (int row = 0; row < problem.rows; ++row) {
    const int* const end = problem.columns + starts[row + 1];
    if (std::adjacent_find(problem.columns + starts[row], end, std::greater_equal<>()) != end) {
      throw InputError(format("the columns of row %d do not rise", row));
    }
  }
  const auto copied = [](const int* from, auto view) {
    const auto host = Kokkos::create_mirror_view(view);
    std::copy_n(from, host.extent(0), host.data());
    Kokkos::deep_copy(view, host);
    return view;
  };
  const auto map = contiguous_map(problem.rows, Tpetra::getDefaultComm());
  auto graph = Teuchos::rcp(new Graph(
      map, map, copied(starts, Local::row_map_type::non_const_type("starts", problem.rows + 1)),
      copied(problem.columns,
             Local::entries_type::non_const_type("columns", starts[problem.rows]))));
  graph->fillComplete(map, map);
  return graph;
}

Equations equations_of(const LysisFemProblem& problem, const RCP<const Graph>& graph) {
  Equations equations{graph, {}, {}};
  equations.residual = [&problem](const Vector& x, Vector& f) {
    if (problem.residual(read_on_host(x).data(), write_on_host(f).data()) != 0) {
      throw std::runtime_error("the residual's callback failed");
    }
  };
  equations.jacobian = [&problem](const Vector& x, Matrix& matrix) {
    if (problem.jacobian(read_on_host(x).data(), matrix.getLocalMatrixHost().values.data()) != 0) {
      throw std::runtime_error("the Jacobian's callback failed");
    }
  };
  return equations;
}

double seconds_since(std::clock_t start) {
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

Monitor monitor_for(const LysisFemSettings& settings) {
  const auto seconds = [start = std::clock()] { return seconds_since(start); };
  Monitor monitor;
  monitor.proceed = [seconds, limit = settings.time_limit](const Progress&) {
    return seconds() < limit;
  };
  if (settings.print_steps == 0) return monitor;
  monitor.step = [seconds](const Step& step) {
    std::cerr << format("%6.2f s ", seconds()) << step << ' ' << step.method << '\n';
  };
  monitor.event = [seconds](const std::string& event) {
    std::cerr << format("%6.2f s -- ", seconds()) << event << '\n';
  };
  return monitor;
}

SolveRecord solve_problem(const LysisFemProblem& problem, const LysisFemSettings& settings,
                          double* unknowns, double& seconds) {
  if (Tpetra::getDefaultComm()->getSize() != 1) throw InputError("the bridge needs one rank");
  // A deck must name a model problem. Only its solver's options are used.
  const SolverOptions options =
      parse_deck("", "problem: {name: bratu}",
                 {settings.options, settings.options + settings.option_count})
          .solver;
  SolveContext context;
  context.monitor = monitor_for(settings);
  LysisFemSequence alone;
  LysisFemSequence& sequence = settings.sequence != nullptr ? *settings.sequence : alone;
  if (sequence.graph.is_null()) sequence.graph = graph_of(problem);
  context.history = sequence.history;
  Equations equations = equations_of(problem, sequence.graph);
  if (problem.set_load != nullptr) equations.set_load = problem.set_load;
  if (problem.field_of_row != nullptr) {
    context.layout.fields = problem.fields;
    context.layout.field_of_row.emplace(problem.field_of_row, problem.field_of_row + problem.rows);
  }
  if (problem.null_vector != nullptr) {
    const auto mode = Teuchos::rcp(new Vector(equations.graph->getRowMap()));
    std::copy_n(problem.null_vector, problem.rows, write_on_host(*mode).data());
    context.null_space = mode;
  }
  Vector x(equations.graph->getRowMap());
  std::copy_n(unknowns, problem.rows, write_on_host(x).data());
  const std::clock_t start = std::clock();
  SolveRecord record = solve(equations, x, options, context);
  seconds = seconds_since(start);
  std::copy_n(read_on_host(x).data(), problem.rows, unknowns);
  return record;
}

}  // namespace
}  // namespace lysis

extern "C" {

/// Apart from the solve, so that it is not timed. MPI must be running, and stays the caller's.
void lysis_fem_initialize() {
  int count = 0;
  char** arguments = nullptr;
  Tpetra::initialize(&count, &arguments);
}

void lysis_fem_finalize() { Tpetra::finalize(); }

/// End it before lysis_fem_finalize().
LysisFemSequence* lysis_fem_begin_sequence(int with_history) {
  return new LysisFemSequence{
      {}, with_history != 0 ? std::make_shared<lysis::SolutionHistory>() : nullptr};
}

void lysis_fem_end_sequence(LysisFemSequence* sequence) { delete sequence; }

/// `x` holds the guess, and then the answer. Returns a Status.
int lysis_fem_solve(const LysisFemProblem* problem, const LysisFemSettings* settings, double* x,
                    LysisFemResult* result) {
  *result = {};
  const auto give = [](auto& text, const std::string& value) { value.copy(text, sizeof text - 1); };
  try {
    const lysis::SolveRecord record = lysis::solve_problem(*problem, *settings, x, result->seconds);
    if (settings->print_steps != 0) std::cerr << record << '\n' << record.diagnosis << '\n';
    if (settings->print_timers != 0) Teuchos::TimeMonitor::summarize(std::cerr);
    result->converged = record.converged ? 1 : 0;
    result->linear_iterations = record.linear_iterations();
    result->first_residual = record.initial_residual_norm;
    give(result->guess, record.guess);
    give(result->abandoned_guess, record.abandoned_guess);
    give(result->rescued_by, record.rescued_by);
    give(result->reason, record.reason);
    return lysis::ran;
  } catch (const lysis::InputError& error) {
    give(result->reason, error.what());
    return lysis::bad_input;
  } catch (const std::exception& error) {
    give(result->reason, error.what());
    return lysis::threw;
  }
}

}  // extern "C"
