// What a host may say about the arrangement of its unknowns. All of it is optional.
#pragma once

#include <vector>

namespace lysis {

/// A box of grid nodes in one to three dimensions; the first axis varies fastest.
struct Box {
  std::vector<int> offset;
  std::vector<int> shape;
};

struct Layout {
  /// Unknowns at each node, which are consecutive among a rank's rows.
  int fields = 1;
  /// Nodes along each axis of the whole grid. Empty: the nodes are not on a grid.
  std::vector<int> grid;
  /// The part of `grid` that this rank's rows hold, in row order.
  Box owned;
};

}  // namespace lysis
