// How much memory there is.
#pragma once

#include "lysis/core/tpetra.hpp"

namespace lysis {

/// The smallest share that any rank has of its machine, within the limits in force. Collective.
double bytes_for_a_rank(const Comm& comm);

}  // namespace lysis
