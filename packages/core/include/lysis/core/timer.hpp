// Clocks: a stopwatch for the solve record, and named Teuchos timers for profiles.
#pragma once

#include <Teuchos_TimeMonitor.hpp>
#include <chrono>
#include <map>
#include <string>

namespace lysis {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// Adds its lifetime to the Teuchos timer "Lysis: <name>".
class ScopedTimer {
 public:
  using Counters = std::map<std::string, Teuchos::RCP<Teuchos::Time>>;

  explicit ScopedTimer(const std::string& name) : monitor_(counter(name)) {}
  static Counters& all();

 private:
  static Teuchos::Time& counter(const std::string& name);

  Teuchos::TimeMonitor monitor_;
};

}  // namespace lysis
