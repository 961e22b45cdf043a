// The constants that steer the rescue. A method's main parameters are options, and are not here.
//
// `./run gauntlet constants` halves and doubles each, and lists the cases that this loses.
#pragma once

#include <map>
#include <string>

namespace lysis {

/// All of them by name. Only the gauntlet changes one.
std::map<std::string, double*>& all_parameters();

#define LYSIS_PARAMETER(name, value) \
  inline double name = (value);      \
  inline const bool name##_is_listed = all_parameters().emplace(#name, &(name)).second

namespace parameter {

// ---- Progress. A gain is the share of a residual that has been removed.

/// Less than this over many steps is no progress.
LYSIS_PARAMETER(least_gain, 0.05);
/// A step that gains less is poor, and a method that gains less has not helped.
LYSIS_PARAMETER(fair_gain, 0.3);
/// A residual that falls to this share of another is well ahead of it.
LYSIS_PARAMETER(great_fall, 0.1);
/// Newton has stalled when this many steps together gain less than `stall_gain`.
LYSIS_PARAMETER(steps_in_a_stall, 4);
LYSIS_PARAMETER(stall_gain, 0.45);
/// A step that is cut to this length counts twice, and one cut to its square is a stall by itself.
LYSIS_PARAMETER(short_step, 0.1);
/// A residual that has grown by this factor will not come back. It is PETSc's default `divtol`.
LYSIS_PARAMETER(divergence, 1e4);
/// A slow solve still creeps on if it gains this much a step, and keeps half of its earlier pace.
LYSIS_PARAMETER(least_pace, 1e-5);
/// A method that has gained within the first many steps keeps its turn. One that has not within the
/// second ends.
LYSIS_PARAMETER(short_patience, 10);
LYSIS_PARAMETER(long_patience, 120);

// ---- The schedule.

/// The rescue's steps for each one that Newton has taken or is expected to need, under
/// lysis::solve. A method that is gaining may have the second.
LYSIS_PARAMETER(share_beside_newton, 0.6);
LYSIS_PARAMETER(share_while_gaining, 1.7);
/// Newton is expected to finish when its short steps have added up to this many full ones.
LYSIS_PARAMETER(full_steps_to_go, 6);
/// How often a method may start again from a new stall.
LYSIS_PARAMETER(most_starts, 10);
/// A change to a field by less than this share is local: it crosses no kink, and leaves no root.
LYSIS_PARAMETER(small_change, 1e-3);

// ---- Termination.

/// A backward error of a few hundred roundings; see Oettli and Prager (1964).
LYSIS_PARAMETER(rounding_floor, 1e-13);
/// About the square root of the unit roundoff: a Newton step this small leaves only rounding error.
LYSIS_PARAMETER(negligible_change, 1e-8);
/// A residual or a field that has fallen to this share of what it was has vanished.
LYSIS_PARAMETER(vanished_share, 1e-9);
/// A field is measured against at least this share of the size that its coupling gives it.
LYSIS_PARAMETER(negligible_coupling, 1e-5);
/// Corrections below this that no longer shrink are noise.
LYSIS_PARAMETER(noisy_change, 1e-4);
/// Random moves with which the noise of a residual is measured.
LYSIS_PARAMETER(noise_probes, 8);
/// Linear solves with which a root is searched for an unstable mode.
LYSIS_PARAMETER(stability_probes, 6);

// ---- Linear solves.

/// The range of Newton's forcing terms. The largest is that of Eisenstat and Walker's (1996) tests
/// of a constant term.
LYSIS_PARAMETER(loosest_forcing, 0.1);
LYSIS_PARAMETER(tightest_forcing, 1e-3);
/// Of a method's step, and of a solve that only estimates a correction.
LYSIS_PARAMETER(step_tolerance, 1e-4);
LYSIS_PARAMETER(estimate_tolerance, 0.1);

// ---- Step lengths.

/// Armijo's condition, as in Dennis and Schnabel (1983), algorithm A6.3.1.
LYSIS_PARAMETER(sufficient_decrease, 1e-4);
/// A line search ends below this length, unless it is only leaving a NaN.
LYSIS_PARAMETER(shortest_step, 1e-8);
/// The most that a step may grow from one to the next.
LYSIS_PARAMETER(greatest_growth, 4);
/// A search on the energy ends where its slope has fallen to this share: Wolfe's second condition,
/// with the value that Nocedal and Wright (2006), section 3.1, give for an accurate search.
LYSIS_PARAMETER(flat_slope, 0.1);
/// The first radius of the trust region, as a share of the fields' sizes.
LYSIS_PARAMETER(first_radius, 0.2);

// ---- Continuation.

/// A stage is solved when the correction that is left is this share of the move that it has made.
LYSIS_PARAMETER(stage_tolerance, 0.1);
/// What is left of a step that has lost the path.
LYSIS_PARAMETER(step_cut, 1.0 / 3);
/// A step that is in doubt grows or shrinks by this share.
LYSIS_PARAMETER(cautious_growth, 0.2);
/// Newton converges from where its correction is this share of its step; see Deuflhard (2004).
LYSIS_PARAMETER(newton_contraction, 0.25);
/// Arclength's corrections, as shares of its step: the largest first one, the first one that it
/// aims at, and a last one. See Allgower and Georg (1990), section 6.1.
LYSIS_PARAMETER(largest_correction, 0.7);
LYSIS_PARAMETER(aimed_correction, 0.2);
LYSIS_PARAMETER(small_correction, 0.02);
/// A path that has run backwards by this many times its own length leads away for good.
LYSIS_PARAMETER(farthest_retreat, 1e3);

// ---- Elimination.

/// The steps whose residuals are kept. This bounds the memory.
LYSIS_PARAMETER(snapshots, 4);
/// An earlier training is kept while it gives a snapshot back with this relative error.
LYSIS_PARAMETER(familiar_error, 0.3);
/// The share of the squared norm that may lie outside a bad subset, or outside the leading field.
LYSIS_PARAMETER(energy_outside_subset, 0.05);
LYSIS_PARAMETER(energy_outside_field, 0.19);
/// Fields that hold less than this share of the nonlinearity together count as linear.
LYSIS_PARAMETER(energy_of_linear_fields, 0.01);
/// Of the solves on a region, and of the loosest global ones in the elimination of a field.
LYSIS_PARAMETER(elimination_tolerance, 1e-2);
/// The elimination of a field tries no shorter step than this.
LYSIS_PARAMETER(shortest_field_step, 1.0 / 16);
/// Beyond this share of the unknowns the trouble is not local. Beyond half of it, halos are narrow.
LYSIS_PARAMETER(largest_region, 0.3);
/// A residual that lies in this share of the unknowns is taken into the region whole.
LYSIS_PARAMETER(tiny_region, 0.01);
/// One step changes no unknown by more than this share of its field's range in the region.
LYSIS_PARAMETER(largest_change, 0.25);
/// The passes over the mesh that a region may take with no gain, before its first one.
LYSIS_PARAMETER(region_patience, 20);
/// While a front crosses the mesh, its residual stays below this multiple of the first.
LYSIS_PARAMETER(front_growth, 30);

}  // namespace parameter
}  // namespace lysis
