#include "lysis/core/format.hpp"
#include "lysis/diagnose/diagnosis.hpp"

namespace lysis {

std::string describe_miss(const UnknownInfo& unknowns, const MatrixMiss& miss) {
  constexpr std::size_t most_listed = 3;
  const bool has_fields = unknowns.fields().count() > 1;
  std::string text = "the matrix is not the residual's derivative: along Newton's step it misses";
  for (std::size_t k = 0; k < std::min(miss.equations.size(), most_listed); ++k) {
    const auto& [field, share, by_field] = miss.equations[k];
    text += format(k == 0 ? " %.0f%% of the change in the equations" : "; and %.0f%% in those",
                   100 * share);
    if (has_fields) text += " of " + unknowns.title(field);
    if (by_field) text += ", most of it by " + unknowns.title(*by_field);
  }
  return text;
}

}  // namespace lysis
