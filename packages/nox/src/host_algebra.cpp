#include "lysis/nox/host_algebra.hpp"

#include "copied_algebra.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "thyra_group.hpp"

namespace lysis {
namespace {

class Wrapped final : public OpaqueVector {
 public:
  explicit Wrapped(RCP<const HostVector> values) : values_(std::move(values)) {}
  static const HostVector& values_of(const OpaqueVector& vector) {
    return *static_cast<const Wrapped&>(vector).values_;
  }

  std::shared_ptr<const OpaqueVector> combined(double factor, double other_factor,
                                               const OpaqueVector& other) const override {
    const auto result = values_->clone();
    result->update(other_factor, values_of(other), factor);
    return std::make_shared<Wrapped>(result);
  }
  double dot(const OpaqueVector& other) const override {
    return values_->innerProduct(values_of(other));
  }
  double largest() const override { return values_->norm(HostVector::MaxNorm); }
  GlobalIndex length() const override { return values_->length(); }

 private:
  RCP<const HostVector> values_;
};

/// Uses only what NOX's own Newton solver uses. Hosts leave much of the rest unwritten.
class OpaqueAlgebra final : public HostAlgebra {
 public:
  explicit OpaqueAlgebra(const HostVector& pattern) : flags_(pattern.clone(NOX::ShapeCopy)) {}

  RCP<const Map> map() const override { return Teuchos::null; }
  AnyVector read(const HostVector& vector) const override {
    return AnyVector(std::make_shared<Wrapped>(vector.clone()));
  }
  void write(const AnyVector& values, HostVector& vector) const override {
    vector = Wrapped::values_of(*values.opaque());
  }

  /// The communicator is unknown, so a norm carries the news.
  void together(const std::function<void()>& work) const override {
    std::optional<std::string> failure;
    try {
      work();
    } catch (...) {
      failure = compat::current_exception_text();
    }
    if (flags_->init(failure ? 1 : 0).norm(HostVector::MaxNorm) > 0) {
      throw Error(failure.value_or("the host failed on another rank"));
    }
  }

 private:
  RCP<HostVector> flags_;
};

}  // namespace

void HostAlgebra::together(const std::function<void()>& work) const {
  run_together(*map()->getComm(), work);
}

bool HostAlgebra::has_jacobian(const HostGroup& group) const {
  return !thyra_group::lacks_jacobian(group);
}

std::unique_ptr<HostAlgebra> make_host_algebra(const HostVector& pattern, int fields) {
  if (auto algebra = make_thyra_algebra(pattern, fields)) return algebra;
  if (auto algebra = make_epetra_algebra(pattern)) return algebra;
  if (auto algebra = make_lapack_algebra(pattern)) return algebra;
  return std::make_unique<OpaqueAlgebra>(pattern);
}

}  // namespace lysis
