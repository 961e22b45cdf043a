#include "rungs.hpp"

namespace lysis {

// The two that follow a path come before those that jump. Where there are several roots, the one
// that is joined to the guess is usually the one that is meant.
const std::vector<Rung>& rungs() {
  const auto eliminating = [](const RescueOptions& o) { return o.method == Method::automatic; };
  const auto guarded = [](const RescueOptions& o) { return o.safeguard != Safeguard::none; };
  const auto whole = [](const RescueOptions& o) { return o.safeguard == Safeguard::ladder; };
  constexpr unsigned rows = Offer::entries | Offer::rows;
  constexpr unsigned solves = Offer::any_right_side;
  constexpr unsigned all = Offer::any_right_side | rows;
  // clang-format off
  static const std::vector<Rung> table{
    {"perturbation", Rung::guess, Offer::entries, Sign::unusable_guess, whole, make_perturbation,
     Rung::moves_guess},
    {"damping",      Rung::stall, solves, Sign::near_root, whole, make_damping, Rung::finishes},
    {"elimination",  Rung::stall, all,    Sign::one_field, eliminating, make_field_elimination},
    {"elimination",  Rung::stall, rows,   Sign::one_field, eliminating,
     make_local_field_elimination, Rung::works_locally},
    {"elimination",  Rung::stall, rows,   Sign::learned,   eliminating, make_local_elimination,
     Rung::works_locally},
    {"homotopy",     Rung::guess, solves, 0,                guarded, make_homotopy},
    {"arclength",    Rung::guess, solves, 0,                whole,   make_arclength},
    {"damping",      Rung::guess, solves, 0,                whole,   make_damping},
    {"backtracking", Rung::guess, 0,      Sign::newton_only, whole,  make_backtracking},
    {"pseudo_time",  Rung::guess, all,    0,                whole,   make_pseudo_time},
    {"full_steps",   Rung::guess, 0,      0,                whole,   make_full_steps},
    {"damping",      Rung::stall, solves, 0,                whole,   make_damping}};
  // clang-format on
  return table;
}

}  // namespace lysis
