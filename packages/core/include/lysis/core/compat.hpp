// Every spelling that differs between Trilinos 13.2 and later releases.
#pragma once

#include <Trilinos_version.h>

#include <array>
#include <exception>
#include <string>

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

/// The keys of NOX's "Solver Options" that may hold an observer. Only one of them may hold one.
constexpr std::array<const char*, 2> observer_keys{"User Defined Pre/Post Operator", "Observer"};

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
