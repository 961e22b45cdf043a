#include "lysis/core/timer.hpp"

namespace lysis {

ScopedTimer::Counters& ScopedTimer::all() {
  static Counters counters;
  return counters;
}

Teuchos::Time& ScopedTimer::counter(const std::string& name) {
  auto& timer = all()[name];
  if (timer.is_null()) timer = Teuchos::TimeMonitor::getNewCounter("Lysis: " + name);
  return *timer;
}

}  // namespace lysis
