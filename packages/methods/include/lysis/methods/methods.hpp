// The methods, and the table that the schedule takes its rows from.
#pragma once

#include "lysis/control/parameters.hpp"
#include "lysis/control/schedule.hpp"

namespace lysis {

MethodMaker make_perturbation;
MethodMaker make_field_elimination;
MethodMaker make_region_elimination;
MethodMaker make_energy_search;
MethodMaker make_trust_region;
MethodMaker make_load_stepping;
MethodMaker make_continuation;
MethodMaker make_homotopy;
MethodMaker make_arclength;
MethodMaker make_damping;
MethodMaker make_pseudo_time;
MethodMaker make_full_steps;
MethodMaker make_trial_of_full_steps;
MethodMaker make_zero_guess;
bool zero_is_another_guess(const Workspace& work, const Stall& stall);

/// All the rows, in their default order. Only the gauntlet takes one out.
std::vector<ScheduleRow>& method_table();

/// `rescue.methods`, or the list that `rescue.method` and `rescue.safeguard` name. Throws
/// Contradiction for a name that is unknown or repeated.
std::vector<ScheduleRow> rows_for(const RescueOptions& options);
/// Whether the options leave no method out.
bool uses_every_method(const RescueOptions& options);

}  // namespace lysis
