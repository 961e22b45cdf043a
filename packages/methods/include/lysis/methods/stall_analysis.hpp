// What a stall shows: in its Jacobian, and in what the extractor makes of its residuals.
#pragma once

#include "lysis/control/method.hpp"
#include "lysis/methods/bad_subset.hpp"

namespace lysis {

/// The extractor is trained at most once for each stall. Collective.
const StallAnalysis& analyse(const Workspace& work, const Stall& stall);
/// The field that holds the trouble, if one does. Collective.
std::optional<int> leading_field(const Workspace& work, const Stall& stall);

/// Whether the last step found the equations of all fields but one linear. It trains nothing.
bool is_nonlinear_in_one_field(const Workspace& work, const StallWindow& window);

/// It costs at most one Jacobian for each stall. Collective.
const JacobianShape& shape_at(const Workspace& work, const Stall& stall);

/// Tells the record and the monitor of a bad subset. `how` says how it was chosen.
void announce(const Workspace& work, const StallAnalysis& analysis, const State& start,
              const BadSubset& bad, const std::string& how);

/// Weights that give each field's equations the same size of terms, whatever their units.
RCP<Vector> equation_weights(const Matrix& jacobian, const Vector& x, const Fields& fields);

}  // namespace lysis
