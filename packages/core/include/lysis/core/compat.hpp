// Every spelling that differs between Trilinos 13.2 and later releases.
#pragma once

#include <Trilinos_version.h>

#include <exception>
#include <string>
#include <vector>

#include "lysis/core/tpetra.hpp"

namespace lysis::compat {

#if TRILINOS_MAJOR_MINOR_VERSION >= 130400
inline LocalIndex local_size(const Map& map) {
  return static_cast<LocalIndex>(map.getLocalNumElements());
}
inline std::size_t longest_local_row(const Matrix& matrix) {
  return matrix.getLocalMaxNumRowEntries();
}
#else
inline LocalIndex local_size(const Map& map) {
  return static_cast<LocalIndex>(map.getNodeNumElements());
}
inline std::size_t longest_local_row(const Matrix& matrix) {
  return matrix.getNodeMaxNumRowEntries();
}
#endif

/// The keys of NOX's "Solver Options" that may hold an observer. Only one of them may be set.
inline std::vector<std::string> observer_keys() {
#if TRILINOS_MAJOR_VERSION >= 14
  return {"User Defined Pre/Post Operator", "Observer"};
#else
  return {"User Defined Pre/Post Operator"};
#endif
}

/// In 13.2 a copy of a NOX::Thyra::Group loses the time, parameters and x_dot that the host set.
/// The groups that have no getNonconstInArgs() hold them in a base point, which a copy keeps.
template <typename Group>
auto copy_model_arguments(const Group& from, Group& to) -> decltype(void(to.getNonconstInArgs())) {
  to.getNonconstInArgs() = from.getInArgs();
}
template <typename... Groups>
void copy_model_arguments(const Groups&... /*groups*/) {}

/// The text of the exception being handled. NOX throws string literals before 14.2.
inline std::string current_exception_text() {
  try {
    throw;
  } catch (const std::exception& error) {
    return error.what();
  } catch (const char* text) {
    return text;
  } catch (const std::string& text) {
    return text;
  } catch (...) {
    return "an exception of unknown type";
  }
}

}  // namespace lysis::compat
