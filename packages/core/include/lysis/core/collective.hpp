// Small reductions, and errors that every rank raises together.
#pragma once

#include <Teuchos_CommHelpers.hpp>
#include <functional>
#include <vector>

#include "lysis/core/tpetra.hpp"

namespace lysis {

template <typename Value>
Value reduce(const Comm& comm, Teuchos::EReductionType operation, Value local) {
  Value global{};
  Teuchos::reduceAll(comm, operation, 1, &local, &global);
  return global;
}

template <typename Value>
std::vector<Value> reduce_each(const Comm& comm, Teuchos::EReductionType operation,
                               const std::vector<Value>& local) {
  std::vector<Value> global(local.size());
  Teuchos::reduceAll(comm, operation, static_cast<int>(local.size()), local.data(), global.data());
  return global;
}

template <typename Value>
Value global_sum(const Comm& comm, Value local) {
  return reduce(comm, Teuchos::REDUCE_SUM, local);
}

template <typename Value>
Value global_max(const Comm& comm, Value local) {
  return reduce(comm, Teuchos::REDUCE_MAX, local);
}

inline bool on_any_rank(const Comm& comm, bool local) {
  return global_max(comm, local ? 1 : 0) != 0;
}

/// Runs `work`. If it throws anywhere, every rank throws the lowest such rank's message.
void run_together(const Comm& comm, const std::function<void()>& work);

std::string broadcast_text(const Comm& comm, int root, std::string text);

MPI_Comm raw_communicator(const Comm& comm);
/// A serial host need not have started it.
bool mpi_is_running();

/// This rank's place among the ranks that share its memory.
struct NodePlace {
  int rank = 0;
  int size = 1;
};
NodePlace place_on_node(const Comm& comm);

}  // namespace lysis
