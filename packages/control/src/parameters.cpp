#include "lysis/control/parameters.hpp"

namespace lysis {

std::map<std::string, double*>& all_parameters() {
  static std::map<std::string, double*> parameters;
  return parameters;
}

}  // namespace lysis
