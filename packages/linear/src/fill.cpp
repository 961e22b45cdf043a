#include <set>

#include "lysis/core/collective.hpp"
#include "lysis/core/compat.hpp"
#include "lysis/linear/inverse.hpp"

namespace lysis {
namespace {

/// ILU(k) joins a node to a share of those within k + 1 steps. In 2D, three levels reach no more
/// than this many; a 27-point stencil passes it with one.
constexpr std::size_t affordable_reach = 85;
constexpr std::size_t always_cheap = 2000;

int affordable_around(const Matrix& matrix, LocalIndex centre, int fields) {
  const auto graph = matrix.getLocalMatrixHost().graph;
  std::set<LocalIndex> reached{centre};
  std::set<LocalIndex> nodes;
  for (int steps = 1; steps <= most_automatic_fill + 1; ++steps) {
    for (const LocalIndex row : std::set(reached)) {
      for (auto k = graph.row_map(row); k < graph.row_map(row + 1); ++k) {
        const LocalIndex next = matrix.getRowMap()->getLocalElement(
            matrix.getColMap()->getGlobalElement(graph.entries(k)));
        if (next >= 0 && reached.insert(next).second) nodes.insert(next / fields);
      }
    }
    if (nodes.size() > affordable_reach) return std::max(steps - 2, 0);
  }
  return most_automatic_fill;
}

}  // namespace

int fill_for(const Matrix& matrix, const LinearSetup& setup) {
  if (setup.options.fill != LinearOptions::automatic_fill) return setup.options.fill;
  if (matrix.getGlobalNumRows() <= always_cheap) return most_automatic_fill;
  // Multiples of the golden ratio spread the samples, and fall into step with no grid.
  constexpr int samples = 7;
  const LocalIndex rows = compat::local_size(*matrix.getRowMap());
  std::vector<int> fills(samples, most_automatic_fill);
  for (int sample = 0; sample < samples && rows > 0; ++sample) {
    const auto centre = static_cast<LocalIndex>(rows * std::fmod(0.618034 * (sample + 1), 1));
    fills[sample] = affordable_around(matrix, centre, setup.fields);
  }
  // The second lowest passes over one odd row, and over those at a boundary.
  std::sort(fills.begin(), fills.end());
  return -global_max(*matrix.getComm(), -fills[1]);
}

}  // namespace lysis
