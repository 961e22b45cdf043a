#include "guarded_equations.hpp"

#include "lysis/control/safe_line_search.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/compat.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/fields.hpp"

namespace lysis {
namespace {

/// If `work` throws anywhere, returns what to throw here: this rank's own exception where it has
/// one.
std::exception_ptr failure_of(const Comm& comm, const std::function<void()>& work,
                              std::string& text) {
  std::exception_ptr own;
  try {
    run_together(comm, [&] {
      try {
        work();
      } catch (...) {
        own = std::current_exception();
        throw;
      }
    });
  } catch (const Error& error) {
    text = error.what();
    return own ? own : std::current_exception();
  }
  return nullptr;
}

}  // namespace

Equations CallbackGuard::guarding(const Equations& equations) {
  Equations guarded = equations;
  guarded.residual = [this, &equations](const Vector& x, Vector& f) { residual(equations, x, f); };
  guarded.jacobian = [this, &equations](const Vector& x, Matrix& matrix) {
    jacobian(equations, x, matrix);
  };
  return guarded;
}

void CallbackGuard::residual(const Equations& equations, const Vector& x, Vector& f) {
  std::string text;
  const auto failure = failure_of(
      *x.getMap()->getComm(), [&] { equations.residual(x, f); }, text);
  if (failure) note_throw("the residual threw: " + text);
  if (at_trial_point_ && (failure || !std::isfinite(f.norm2()))) throw UnusableTrial{};
  if (failure) std::rethrow_exception(failure);
}

void CallbackGuard::jacobian(const Equations& equations, const Vector& x, Matrix& matrix) {
  std::string text;
  const auto failure = failure_of(
      *x.getMap()->getComm(), [&] { equations.jacobian(x, matrix); }, text);
  if (!failure) {
    has_assembled_ = true;
    return;
  }
  if (!has_assembled_) std::rethrow_exception(failure);
  note_throw("the Jacobian threw: " + text);
  matrix.setAllToScalar(std::numeric_limits<double>::quiet_NaN());
}

/// Only the first, because the text may differ each time.
void CallbackGuard::note_throw(const std::string& text) {
  if (!std::exchange(has_noted_, true)) note_(text);
}

}  // namespace lysis
