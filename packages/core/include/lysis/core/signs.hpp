// Keeps the unknowns of some fields on one side of zero.
#pragma once

#include "lysis/core/unknowns.hpp"

namespace lysis {

class KeptSigns {
 public:
  KeptSigns() = default;
  /// Each field's sign is 1 or -1, or 0 if it is free.
  KeptSigns(Fields fields, PerField signs) : fields_(std::move(fields)), signs_(std::move(signs)) {}
  /// From `rescue.positive`. Throws InputError if an entry names no field.
  KeptSigns(const std::vector<std::string>& positive, const UnknownInfo& unknowns);

  bool any() const;
  double of(int field) const { return signs_.empty() ? 0 : signs_[field]; }
  /// `to`, with each entry that has the wrong sign put between zero and its value in `from`. Null
  /// if there is no such entry. Collective.
  RCP<Vector> limited(const Vector& from, const Vector& to) const;

 private:
  Fields fields_;
  PerField signs_;
};

}  // namespace lysis
