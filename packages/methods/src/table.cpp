#include <set>

#include "lysis/core/schema.hpp"
#include "lysis/methods/methods.hpp"
#include "lysis/methods/stall_analysis.hpp"

namespace lysis {
namespace {

bool guess_is_unusable(const Workspace& /*work*/, const Stall& stall) {
  return stall.guess_is_unusable;
}

bool is_near_root(const Workspace& /*work*/, const Stall& stall) { return stall.is_near_root; }

bool lies_in_one_field(const Workspace& work, const Stall& stall) {
  return leading_field(work, stall).has_value();
}

bool was_learned(const Workspace& work, const Stall& stall) {
  return !analyse(work, stall).extracted.is_null();
}

bool has_an_energy(const Workspace& work, const Stall& stall) {
  return shape_at(work, stall).is_symmetric;
}

// A straight step strains a slender body that it should only turn. Every merit refuses that step,
// though the next full one would take the strain out.
bool first_step_was_refused(const Workspace& work, const Stall& stall) {
  const auto& iterates = stall.window.iterates;
  return !stall.guess_is_unusable && iterates.size() == 2 &&
         iterates.front().x.is(stall.origin.x) && has_an_energy(work, stall);
}

// The homotopy moves the boundary values from those of the guess. Where they are lifted, its
// Jacobian is then wrong. Where they are preset, it has no easy problem to start from.
bool hides_boundary_values(const Workspace& work, const Stall& stall) {
  return shape_at(work, stall).hides_boundary_values;
}

bool is_in_named_list(const ScheduleRow& row, const RescueOptions& options) {
  if (row.make == nullptr) return true;
  if (row.name == "elimination") return options.method == Method::automatic;
  return options.safeguard == Safeguard::ladder ||
         (options.safeguard == Safeguard::homotopy && row.name == "homotopy");
}

std::string known_names() {
  std::set<std::string> names;
  for (const ScheduleRow& row : method_table()) names.insert(row.name);
  return Schema::join({names.begin(), names.end()}, ", ");
}

}  // namespace

// The user's load says which root is meant, and an energy which are stable. Among the rest, those
// that stay near Newton's path from the guess come before those that jump.
std::vector<ScheduleRow>& method_table() {
  using Row = ScheduleRow;
  constexpr unsigned rows = Capability::entries | Capability::rows;
  constexpr unsigned solves = Capability::any_right_side;
  static std::vector<Row> table{
      {"load_stepping", "load_stepping", Row::guess, solves | Capability::load, make_load_stepping,
       nullptr, Row::leads},
      {"perturbation", "perturbation", Row::guess, Capability::entries, make_perturbation,
       guess_is_unusable, Row::moves_guess},
      {"trial_of_full_steps", "full_steps", Row::guess, 0, make_trial_of_full_steps,
       first_step_was_refused, Row::leads},
      {"energy_search", "energy_search", Row::stall, solves | rows, make_energy_search,
       has_an_energy, Row::leads},
      {"damping_near_root", "damping", Row::stall, solves, make_damping, is_near_root,
       Row::finishes},
      {"field_elimination", "elimination", Row::stall, solves | rows, make_field_elimination,
       lies_in_one_field},
      {"region_elimination", "elimination", Row::stall, rows, make_region_elimination, was_learned,
       Row::works_locally},
      {"newton_from_arrival", "newton", Row::arrival},
      {"continuation", "continuation", Row::guess, solves | rows, make_continuation,
       hides_boundary_values, Row::leads},
      {"trust_region", "trust_region", Row::guess, 0, make_trust_region, nullptr, Row::leads},
      {"homotopy", "homotopy", Row::guess, solves, make_homotopy},
      {"arclength", "arclength", Row::guess, solves, make_arclength},
      {"damping", "damping", Row::guess, solves, make_damping},
      {"pseudo_time", "pseudo_time", Row::guess, solves | rows, make_pseudo_time, nullptr,
       Row::settles},
      {"full_steps", "full_steps", Row::guess, 0, make_full_steps},
      // Without entries, the unknowns that the host holds fixed could not be told from the rest.
      {"zero_guess", "zero_guess", Row::guess, solves | Capability::entries, make_zero_guess,
       zero_is_another_guess, Row::last_resort},
      {"newton", "newton", Row::newton}};
  return table;
}

bool uses_every_method(const RescueOptions& options) {
  return options.methods.empty() && options.method == Method::automatic &&
         options.safeguard == Safeguard::ladder;
}

std::vector<ScheduleRow> rows_for(const RescueOptions& options) {
  std::vector<ScheduleRow> rows;
  const auto take = [&](const auto& is_wanted) {
    std::copy_if(method_table().begin(), method_table().end(), std::back_inserter(rows), is_wanted);
  };
  if (options.methods.empty()) {
    take([&](const ScheduleRow& row) { return is_in_named_list(row, options); });
    // A short list does not include Newton with a line search, for a host's that has stalled.
    for (ScheduleRow& row : rows) {
      if (row.start == row.newton && options.safeguard != Safeguard::ladder)
        row.effect = row.finishes;
    }
    return rows;
  }
  std::set<std::string> seen;
  for (const std::string& given : options.methods) {
    const std::string name = normalise_key(given);
    const std::size_t before = rows.size();
    take([&](const ScheduleRow& row) { return row.name == name && row.start != row.arrival; });
    if (rows.size() == before) {
      throw Contradiction("rescue.methods: '" + given + "' is not one of " + known_names(),
                          {"rescue.methods"});
    }
    if (!seen.insert(name).second) {
      throw Contradiction("rescue.methods names " + name + " twice", {"rescue.methods"});
    }
    // A method that the user asks for is tried whatever the stall shows.
    if (rows.size() == before + 1 && rows.back().effect != ScheduleRow::last_resort) {
      rows.back().suits = nullptr;
    }
  }
  const auto is_arrival = [](const ScheduleRow& row) { return row.start == row.arrival; };
  const bool ends_in_newton = rows.back().make == nullptr;
  rows.insert(rows.end() - (ends_in_newton ? 1 : 0),
              *std::find_if(method_table().begin(), method_table().end(), is_arrival));
  return rows;
}

}  // namespace lysis
