// The symbolic phase of ILU(k): which blocks the factors hold.
#pragma once

#include <vector>

#include "lysis/linear/block_ilu.hpp"

namespace lysis {

struct Triangle {
  std::vector<std::size_t> starts{0};
  std::vector<int> columns;
};

/// Neither triangle lists the diagonal. Row `i` of `upper` is stored as row `nodes - 1 - i`, so
/// that the backward solve also walks forwards through memory.
struct IluPattern {
  int nodes = 0;
  Triangle lower;
  Triangle upper;
};

IluPattern find_ilu_pattern(const SubdomainMatrix& matrix, int fill);

}  // namespace lysis
