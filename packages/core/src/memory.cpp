#include "lysis/core/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

#include "lysis/core/collective.hpp"

namespace lysis {

double bytes_for_a_rank(const Comm& comm) {
  double machine = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * getpagesize();
  for (const char* file :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (double limit = 0; std::ifstream(file) >> limit) machine = std::min(machine, limit);
  }
  double share = machine / place_on_node(comm).size;
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0) {
    share = std::min(share, static_cast<double>(limit.rlim_cur));
  }
  return -global_max(comm, -share);
}

}  // namespace lysis
