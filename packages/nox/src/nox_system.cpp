#include "lysis/nox/nox_system.hpp"

#include <NOX_SolverStats.hpp>
#include <Thyra_LinearOpWithSolveBase.hpp>

#include "lysis/core/collective.hpp"
#include "lysis/core/compat.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/fields.hpp"
#include "lysis/core/thyra.hpp"
#include "lysis/core/timer.hpp"

namespace lysis {
namespace {

const NOX::Thyra::Vector& thyra_vector(const NOX::Abstract::Vector& vector) {
  return dynamic_cast<const NOX::Thyra::Vector&>(vector);
}

/// A vector in the host's own Thyra space, with the host's weights.
NOX::Thyra::Vector in_space_of(const NOX::Abstract::Vector& pattern, const Vector& values) {
  NOX::Thyra::Vector result(thyra_vector(pattern), NOX::ShapeCopy);
  as_writable_tpetra(result.getThyraVector())->assign(values);
  return result;
}

bool scales_rows(const NOX::Thyra::Group& group) {
  return thyra_vector(group.getF()).hasWeightVector();
}

bool scales_columns(const NOX::Thyra::Group& group) { return &group.getScaledX() != &group.getX(); }

void require(NOX::Abstract::Group::ReturnType status, const char* what) {
  if (status != NOX::Abstract::Group::Ok) throw Error(std::string("the model failed in ") + what);
}

}  // namespace

RCP<const Vector> view_of(const NOX::Abstract::Vector& vector) {
  return as_tpetra(thyra_vector(vector).getThyraVector());
}

State state_of(NOX::Thyra::Group& group) {
  const auto x = copy_of(*view_of(group.getX()));
  const auto f = Teuchos::rcp(new Vector(x->getMap(), false));
  // A model that reports failure has met a state that it cannot evaluate, just as with a NaN.
  if (group.computeF() == NOX::Abstract::Group::Ok) {
    f->assign(*view_of(group.getF()));
  } else {
    f->putScalar(std::numeric_limits<double>::quiet_NaN());
  }
  return {x, f, f->norm2()};
}

void set_iterate(NOX::Thyra::Group& group, const Vector& x) {
  group.setX(in_space_of(group.getX(), x));
}

LinearResult last_linear_solve(const NOX::Abstract::Group& group) {
  NOX::SolverStats statistics;
  group.logLastLinearSolveStats(statistics);
  return {statistics.linearSolve.lastLinearSolve_Converged,
          std::max(statistics.linearSolve.lastLinearSolve_NumIterations, 0)};
}

class NoxSystem::GroupCopy final : public NOX::Thyra::Group {
 public:
  // A shape copy of a group with column scaling crashes in setX().
  explicit GroupCopy(const NOX::Thyra::Group& host) : NOX::Thyra::Group(host, NOX::DeepCopy) {
    compat::copy_model_arguments(host, static_cast<NOX::Thyra::Group&>(*this));
  }
  void renew_solver() { is_valid_lows_ = false; }
};

NoxSystem::NoxSystem(const NOX::Thyra::Group& host, RowCallbacks rows,
                     std::function<void(const std::string&)> note)
    : host_(host), rows_(std::move(rows)), note_(std::move(note)) {}
NoxSystem::~NoxSystem() = default;

NoxSystem::GroupCopy& NoxSystem::at(RCP<GroupCopy>& group, const Vector& x) {
  if (group.is_null()) group = Teuchos::rcp(new GroupCopy(host_));
  set_iterate(*group, x);
  return *group;
}

State NoxSystem::evaluate(const RCP<const Vector>& x) {
  NOX::Thyra::Group& group = at(residual_group_, *x);
  const auto f = Teuchos::rcp(new Vector(x->getMap(), false));
  return residual_from(x, f, [&] {
    require(group.computeF(), "a residual");
    f->assign(*view_of(group.getF()));
  });
}

State NoxSystem::evaluate_rows(const RCP<const Vector>& x, const State& near,
                               const std::vector<LocalIndex>& rows) {
  if (!rows_.residual) return evaluate(x);
  const ScopedTimer timer("residual's rows");
  if (row_scratch_.is_null()) row_scratch_ = Teuchos::rcp(new Vector(x->getMap()));
  const auto f = copy_of(*near.f);
  return residual_from(x, f, [&] {
    rows_.residual(*x, rows, *row_scratch_);
    const auto from = read_on_host(*row_scratch_);
    const auto to = write_on_host(*f);
    for (const LocalIndex row : rows) to(row) = from(row);
  });
}

State NoxSystem::residual_from(const RCP<const Vector>& x, const RCP<Vector>& f,
                               const std::function<void()>& write) {
  try {
    run_together(*x->getMap()->getComm(), write);
  } catch (const Error& error) {
    if (!std::exchange(has_noted_, true)) note_(std::string("the residual threw: ") + error.what());
    f->putScalar(std::numeric_limits<double>::quiet_NaN());
  }
  return {x, f, f->norm2()};
}

const Matrix& NoxSystem::jacobian(const Vector& x) {
  forget_jacobian();
  NOX::Thyra::Group& group = at(jacobian_group_, x);
  run_together(*x.getMap()->getComm(), [&] { require(group.computeJacobian(), "a Jacobian"); });
  return *as_matrix(group.getJacobianOperator());
}

const Matrix& NoxSystem::jacobian_rows(const Vector& x, const std::vector<LocalIndex>& rows) {
  if (!rows_.jacobian) return jacobian(x);
  forget_jacobian();
  auto& matrix = const_cast<Matrix&>(*as_matrix(host_.getJacobianOperator()));
  run_together(*x.getMap()->getComm(), [&] { assemble_rows(rows_, x, rows, matrix); });
  return matrix;
}

// NOX scales the matrix only for the length of a solve, so a scaled host's solver cannot be lent.
void NoxSystem::borrow_hosts_jacobian() {
  if (scales_rows(host_) || scales_columns(host_)) return;
  borrowed_matrix_ = as_matrix(host_.getJacobianOperator());
  borrowed_ = host_.getJacobian();
}

const Matrix& NoxSystem::recent_jacobian(const Vector& x) {
  return borrowed_.is_null() ? jacobian(x) : *borrowed_matrix_;
}

void NoxSystem::replace_diagonal(const Vector& diagonal) {
  const Matrix& matrix = *as_matrix(jacobian_group_->getJacobianOperator());
  const auto local = matrix.getLocalMatrixHost();
  const auto values = read_on_host(diagonal);
  for (LocalIndex row = 0; row < local.numRows(); ++row) {
    const LocalIndex column =
        matrix.getColMap()->getLocalElement(matrix.getRowMap()->getGlobalElement(row));
    for (auto k = local.graph.row_map(row); k < local.graph.row_map(row + 1); ++k) {
      if (local.graph.entries(k) == column) local.values(k) = values(row);
    }
  }
  jacobian_group_->renew_solver();
}

LinearResult NoxSystem::solve(const Vector& b, Vector& s, double tolerance,
                              std::optional<int> max_iterations) {
  const Comm& comm = *b.getMap()->getComm();
  s.putScalar(0);
  const double size = largest_by_field(b, 1)[0];
  if (size == 0) return {true, 0};
  if (!std::isfinite(size)) throw Error("a linear solve was given a NaN");

  // The set-up stands apart, so that no rank iterates while another has failed in it.
  RCP<const Thyra::LinearOpWithSolveBase<double>> solver = borrowed_;
  if (solver.is_null())
    run_together(comm, [&] { solver = jacobian_group_->getNonconstJacobian(); });
  LinearResult result;
  run_together(comm, [&] {
    if (scales_rows(host_) || scales_columns(host_)) {
      result = solve_scaled(b, s, tolerance);
      return;
    }
    Thyra::SolveCriteria<double> criteria(
        {Thyra::SOLVE_MEASURE_NORM_RESIDUAL, Thyra::SOLVE_MEASURE_NORM_INIT_RESIDUAL}, tolerance);
    if (max_iterations) {
      criteria.extraParameters = Teuchos::parameterList();
      criteria.extraParameters->set("Maximum Iterations", *max_iterations);
    }
    NOX::Thyra::Vector solution = in_space_of(host_.getX(), s);
    const auto status =
        solver->solve(Thyra::NOTRANS, in_space_of(host_.getF(), b).getThyraVector(),
                      Teuchos::ptr(&solution.getThyraVector()), Teuchos::constPtr(criteria));
    s.assign(*view_of(solution));
    result.converged = status.solveStatus == Thyra::SOLVE_STATUS_CONVERGED;
    if (!status.extraParameters.is_null()) {
      result.iterations = status.extraParameters->get("Iteration Count", 0);
    }
  });
  if (!std::isfinite(s.norm2())) throw Error("a linear solve gave a NaN");
  return result;
}

/// With weights NOX scales the matrix around each solve, but no right side except its own.
LinearResult NoxSystem::solve_scaled(const Vector& b, Vector& s, double tolerance) {
  Vector scaled(b, Teuchos::Copy);
  if (scales_rows(host_)) {
    scaled.elementWiseMultiply(1, *as_tpetra(*thyra_vector(host_.getF()).getWeightVector()), b, 0);
  }
  Teuchos::ParameterList list;
  list.set("Tolerance", tolerance);
  NOX::Thyra::Vector solution = in_space_of(host_.getX(), s);
  jacobian_group_->applyJacobianInverse(list, in_space_of(host_.getF(), scaled), solution);
  s.assign(*view_of(solution));
  return last_linear_solve(*jacobian_group_);
}

}  // namespace lysis
