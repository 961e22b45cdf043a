#include "safe_steps.hpp"

#include <NOX_Abstract_Group.H>
#include <NOX_GlobalData.H>
#include <NOX_LineSearch_Factory.H>
#include <NOX_LineSearch_Generic.H>
#include <NOX_LineSearch_UserDefinedFactory.H>
#include <NOX_Solver_Generic.H>

#include "lysis/core/collective.hpp"
#include "lysis/core/compat.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/fields.hpp"

namespace lysis {
namespace {

/// Leaves a line search, which would otherwise interpolate through the NaN.
struct UnusableTrial {};

constexpr double shortest_step = 1e-30;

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

class SafeSteps::Search final : public NOX::LineSearch::Generic {
 public:
  Search(SafeSteps& steps, const RCP<NOX::GlobalData>& data, const Teuchos::ParameterList& list)
      : steps_(steps), list_(list), inner_(NOX::LineSearch::buildLineSearch(data, list_)) {}

  /// It never fails, since NOX would end the solve before a rescue. It takes no step instead.
  bool compute(NOX::Abstract::Group& group, double& length, const NOX::Abstract::Vector& direction,
               const NOX::Solver::Generic& solver) override {
    const NOX::Abstract::Group& old = solver.getPreviousSolutionGroup();
    const double size = direction.norm(NOX::Abstract::Vector::MaxNorm);
    bool moved = false;
    if (size > 0 && std::isfinite(size)) {
      steps_.at_trial_point_ = true;
      moved = search(group, length, direction, solver) || backtrack(group, length, direction, old);
      steps_.at_trial_point_ = false;
    }
    if (!moved) {
      length = 0;
      group.setX(old.getX());
    }
    return true;
  }

 private:
  /// Runs NOX's search, along a shorter direction each time that it meets an unusable point.
  bool search(NOX::Abstract::Group& group, double& length, const NOX::Abstract::Vector& direction,
              const NOX::Solver::Generic& solver) {
    const auto shortened = direction.clone();
    for (double share = 1; share > shortest_step; share /= 2) {
      try {
        const bool found = inner_->compute(group, length, *shortened, solver);
        length *= share;
        group.computeF();
        return found || group.getNormF() < solver.getPreviousSolutionGroup().getNormF();
      } catch (const UnusableTrial&) {
        shortened->scale(0.5);
      }
    }
    length = 0;
    return false;
  }

  /// NOX's search also gives up when its estimate of the slope is not negative.
  static bool backtrack(NOX::Abstract::Group& group, double& length,
                        const NOX::Abstract::Vector& direction, const NOX::Abstract::Group& old) {
    for (length /= 4; length > 1e-8; length /= 4) {
      try {
        group.computeX(old, direction, length);
        group.computeF();
        if (group.getNormF() < (1 - 1e-4 * length) * old.getNormF()) return true;
      } catch (const UnusableTrial&) {
        continue;
      }
    }
    return false;
  }

  SafeSteps& steps_;
  Teuchos::ParameterList list_;
  RCP<NOX::LineSearch::Generic> inner_;
};

class SafeSteps::Factory final : public NOX::LineSearch::UserDefinedFactory {
 public:
  Factory(SafeSteps& steps, const Teuchos::ParameterList& list) : steps_(steps), list_(list) {}

  RCP<NOX::LineSearch::Generic> buildLineSearch(const RCP<NOX::GlobalData>& data,
                                                Teuchos::ParameterList& /*list*/) const override {
    return Teuchos::rcp(new Search(steps_, data, list_));
  }

 private:
  SafeSteps& steps_;
  Teuchos::ParameterList list_;
};

void SafeSteps::wrap_line_search(Teuchos::ParameterList& list) {
  const RCP<NOX::LineSearch::UserDefinedFactory> factory = Teuchos::rcp(new Factory(*this, list));
  list.set("Method", "User Defined").set("User Defined Line Search Factory", factory);
}

Equations SafeSteps::guarding(const Equations& equations) {
  Equations guarded = equations;
  guarded.residual = [this, &equations](const Vector& x, Vector& f) { residual(equations, x, f); };
  guarded.jacobian = [this, &equations](const Vector& x, Matrix& matrix) {
    jacobian(equations, x, matrix);
  };
  return guarded;
}

void SafeSteps::residual(const Equations& equations, const Vector& x, Vector& f) {
  std::string text;
  const auto failure = failure_of(
      *x.getMap()->getComm(), [&] { equations.residual(x, f); }, text);
  if (failure) note_throw("the residual threw: " + text);
  if (at_trial_point_ && (failure || !std::isfinite(f.norm2()))) throw UnusableTrial{};
  if (failure) std::rethrow_exception(failure);
}

void SafeSteps::jacobian(const Equations& equations, const Vector& x, Matrix& matrix) {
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
void SafeSteps::note_throw(const std::string& text) {
  if (!std::exchange(has_noted_, true)) note_(text);
}

}  // namespace lysis
