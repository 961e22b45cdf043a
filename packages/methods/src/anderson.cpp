// Anderson's (1965) mixing of the steps that a matrix gives which is not the derivative. NOX does
// the mixing; see Walker and Ni (2011). One matrix serves for as long as the mixing gains with it.
#include <NOX_Solver_AndersonAcceleration.H>
#include <NOX_StatusTest_MaxIters.H>

#include "lysis/control/newton_method.hpp"
#include "lysis/control/trial_group.hpp"
#include "lysis/methods/methods.hpp"

namespace lysis {
namespace {

/// The steps that are mixed. Each takes two vectors.
LYSIS_CONSTANT(mixing_depth, 20);
/// A cycle ends after this many mixings, or at a great fall, and counts as a step.
LYSIS_CONSTANT(mixings_in_a_cycle, 10);
/// It ends after this many cycles without a gain.
LYSIS_CONSTANT(most_idle_cycles, 4);

/// NOX's side of the mixing. It holds each field as a share of its size, so that units do not
/// matter.
class Mixer {
 public:
  Mixer(const AnyVector& x, const AnyVector& step, RCP<const Vector> sizes)
      : sizes_(std::move(sizes)),
        weights_(sizes_.is_null() ? Teuchos::null : inverse_or_zero(*sizes_)),
        group_(Teuchos::rcp(new MixedGroup(scaled(0, x)))),
        solver_(group_, Teuchos::rcp(new NOX::StatusTest::MaxIters(INT_MAX)), list_for(step)) {}

  /// `moved` has led to where the plain step is `step`. Returns the move to make from there.
  AnyVector mixed(const AnyVector& moved, const AnyVector& step) {
    group_->position.values = step_from(position_, -1, weighted(moved));
    position_ = group_->position.values;
    group_->plain_step.values = weighted(step);
    solver_.step();
    const AnyVector move = step_from(group_->position.values, 1, position_);
    return sizes_.is_null() ? move : entrywise_product(*sizes_, *move);
  }
  AnyVector weighted(const AnyVector& v) const {
    return weights_.is_null() ? v : entrywise_product(*weights_, *v);
  }

 private:
  /// It evaluates nothing: each step is given to it.
  class MixedGroup final : public NOX::Abstract::Group {
   public:
    using Any = NOX::Abstract::Vector;
    explicit MixedGroup(const AnyVector& zero) : position(zero), plain_step(zero) {}
    MixedGroup(const MixedGroup&) = default;

    Group& operator=(const Group& other) override {
      position.values = static_cast<const MixedGroup&>(other).position.values;
      return *this;
    }
    RCP<Group> clone(NOX::CopyType /*type*/) const override {
      return Teuchos::rcp(new MixedGroup(*this));
    }
    void setX(const Any& x) override { position.values = TrialVector::in(x); }
    void computeX(const Group& from, const Any& direction, double length) override {
      position.values =
          step_from(TrialVector::in(from.getX()), -length, TrialVector::in(direction));
    }
    ReturnType computeF() override { return Ok; }
    bool isF() const override { return true; }
    double getNormF() const override { return 1; }
    const Any& getX() const override { return position; }
    const Any& getF() const override { return plain_step; }
    const Any& getNewton() const override { TrialVector::refuse(); }
    const Any& getGradient() const override { TrialVector::refuse(); }
    RCP<const Any> getXPtr() const override { return Teuchos::rcpFromRef(position); }
    RCP<const Any> getFPtr() const override { return Teuchos::rcpFromRef(plain_step); }
    RCP<const Any> getNewtonPtr() const override { TrialVector::refuse(); }
    RCP<const Any> getGradientPtr() const override { TrialVector::refuse(); }

    TrialVector position;
    TrialVector plain_step;
  };

  static RCP<Teuchos::ParameterList> list_for(const AnyVector& step) {
    auto list = Teuchos::parameterList();
    list->sublist("Printing").set("Output Information", 0);
    list->sublist("Line Search") = no_line_search();
    // Its own checks throw at steps below 1e-16, in whatever units.
    list->sublist("Anderson Parameters")
        .set("Storage Depth",
             static_cast<int>(std::min(mixing_depth, static_cast<double>(step.length()))))
        .set("Disable Checks for Unit Testing", true)
        .set("Adjust Matrix for Condition Number", true)
        .set("Condition Number Drop Tolerance", 1 / parameter::negligible_change);
    return list;
  }

  RCP<const Vector> sizes_;
  RCP<const Vector> weights_;
  RCP<MixedGroup> group_;
  AnyVector position_ = group_->position.values;
  NOX::Solver::AndersonAcceleration solver_;
};

class Anderson final : public NewtonMethod {
 public:
  Anderson(const Workspace& work, const Stall& stall, const State& start)
      : NewtonMethod(work, start, "anderson"),
        correction_test_(stall.origin, work.fields),
        may_keep_matrix_(stall.last_step.has_value()) {
    current_run().keeps_to_hosts_path = stall.is_converging;
  }

  bool is_gaining() const override { return steps() < parameter::long_patience; }
  /// Its wild iterates are no stall for other methods to start from.
  const NewtonRun* newton_run() const override {
    return current_run().has_ended ? &current_run() : nullptr;
  }

 private:
  bool may_leave_step_to_host() const override { return false; }

  void take_own_step() override {
    if (current_run().convergence.converged) return NewtonMethod::take_own_step();
    LinearResult linear{true, 0};
    State state = iterate();
    if (needs_matrix_) renew_matrix(state, linear);
    const double first = size_of(plain_);
    for (int count = 0; count < cycle_ && first > 0; ++count) {
      const std::optional<State> next = mix(state);
      if (!next) break;
      moved_ = step_from(next->x, 1, state.x);
      state = *next;
      plain_ = plain_step(state, linear);
      if (size_of(plain_) < parameter::great_fall * first ||
          (state.norm <= work().convergence.tolerance() &&
           iterate().norm > work().convergence.tolerance()))
        break;
    }
    const double ratio = size_of(plain_) / first;
    needs_matrix_ = !(ratio < parameter::great_fall) && state.norm > work().convergence.tolerance();
    idle_cycles_ = state.norm < (1 - parameter::fair_gain) * lowest_ ? 0 : idle_cycles_ + 1;
    if (idle_cycles_ == 0) lowest_ = state.norm;
    const AnyVector direction = step_from(iterate().x, 1, state.x);
    add_step({state, direction.largest() > 0 ? 1.0 : 0.0, linear, direction}, Phase::safeguard);
    if (has_just_switched()) {
      mixer_.reset();
      needs_matrix_ = true;
    }
    has_settled_ = correction_test_.has_converged(state, direction, nullptr);
  }

  /// What has been learned of a matrix that has not changed is kept, and it is asked for less
  /// often.
  void renew_matrix(const State& state, LinearResult& linear) {
    const bool has_rows = (system().capabilities() & Capability::rows) != 0;
    const Matrix* const matrix = std::exchange(may_keep_matrix_, false) && has_rows
                                     ? &system().recent_jacobian(*state.x)
                                     : relinearise(state);
    system().keep_jacobian();
    const AnyVector before = std::exchange(plain_, plain_step(state, linear));
    const bool is_same =
        mixer_ && size_of(step_from(plain_, 1, before)) < parameter::gross_error * size_of(before);
    cycle_ = is_same ? 2 * cycle_ : static_cast<int>(mixings_in_a_cycle);
    if (is_same) return;
    const Fields& fields = work().fields;
    sizes_ = Teuchos::null;
    if (state.x.opaque() == nullptr) {
      PerField sizes = no_less_than_coupled(
          larger_of(largest_by_field(state.x, fields), largest_by_field(plain_, fields)), matrix,
          fields);
      std::replace(sizes.begin(), sizes.end(), 0.0, 1.0);
      sizes_ = spread_by_field(sizes, state.x->getMap(), fields);
    }
    start_mixing(state);
  }

  void start_mixing(const State& state) {
    mixer_.emplace(state.x, plain_, sizes_);
    moved_ = scaled(0, plain_);
  }

  AnyVector plain_step(const State& state, LinearResult& linear) {
    const Solved solved = system().solve_with_matrix(state.f, parameter::tightest_forcing);
    linear.iterations += solved.linear.iterations;
    linear.converged = linear.converged && solved.linear.converged;
    return scaled(-1, solved.solution);
  }

  /// Mixing finds any root, and plain steps only a stable one. So it may not go against them.
  std::optional<State> mix(const State& from) {
    AnyVector move = mixer_->mixed(moved_, plain_);
    if (getenv("G") && !(dot(mixer_->weighted(move), mixer_->weighted(plain_)) > 0)) {
      start_mixing(from);
      move = mixer_->mixed(moved_, plain_);
    }
    system().step_from_state(from);
    for (double length = 1; length > parameter::short_step * parameter::short_step; length /= 2) {
      const State trial = system().evaluate(step_from(from.x, -length, move));
      if (trial.norm < parameter::divergence * from.norm) return trial;
    }
    return std::nullopt;
  }

  double size_of(const AnyVector& step) const { return mixer_->weighted(step).norm(); }

  std::optional<MethodResult> conclude() override {
    if (current_run().convergence.converged) return NewtonMethod::conclude();
    if (current_run().history.last_step().length == 0) return failure("it found no step to take");
    // Newton's own steps know what to make of rounding error.
    if (has_settled_ && needs_matrix_) return MethodResult{iterate(), ""};
    if (idle_cycles_ >= most_idle_cycles) return failure("its cycles gain little");
    return std::nullopt;
  }

  CorrectionTest correction_test_;
  bool may_keep_matrix_;
  bool needs_matrix_ = true;
  RCP<const Vector> sizes_;
  std::optional<Mixer> mixer_;
  /// The last move, and the matrix's own step from where that has led.
  AnyVector moved_;
  AnyVector plain_;
  int cycle_ = 0;
  int idle_cycles_ = 0;
  double lowest_ = iterate().norm;
  bool has_settled_ = false;
};

}  // namespace

std::unique_ptr<RescueMethod> make_anderson(const Workspace& work, const Stall& stall,
                                            const State& start) {
  return std::make_unique<Anderson>(work, stall, start);
}

}  // namespace lysis
