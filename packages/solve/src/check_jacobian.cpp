#include "lysis/rescue/check_jacobian.hpp"

#include <Thyra_ModelEvaluator.hpp>

#include "differences.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/fields.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/thyra.hpp"
#include "lysis/methods/system.hpp"

namespace lysis {
namespace {

constexpr int directions = 3;
constexpr double relative_step = 1e-6;

void evaluate(const Model& model, const RCP<Vector>& x, const RCP<Vector>& f,
              const RCP<Thyra::LinearOpBase<double>>& jacobian) {
  run_together(*x->getMap()->getComm(), [&] {
    auto in = model.createInArgs();
    in.setArgs(model.getNominalValues());
    in.set_x(as_thyra(x));
    auto out = model.createOutArgs();
    if (!f.is_null()) out.set_f(as_thyra(f));
    if (!jacobian.is_null()) out.set_W_op(jacobian);
    model.evalModel(in, out);
  });
}

void keep_worst(JacobianCheck& worst, const Vector& analytic, const Vector& ahead,
                const Vector& behind, const Vector& sizes) {
  const auto product = read_on_host(analytic);
  const auto plus = read_on_host(ahead);
  const auto minus = read_on_host(behind);
  const auto size = read_on_host(sizes);
  for (LocalIndex row = 0; row < product.extent_int(0); ++row) {
    const double differenced = (plus(row) - minus(row)) / (2 * relative_step);
    const double rounding = 1e-15 * std::abs(plus(row)) / relative_step;
    const double gap = std::abs(product(row) - differenced);
    double error = gap <= rounding ? 0 : gap / std::max(size(row), std::abs(differenced));
    if (std::isnan(error)) error = HUGE_VAL;
    if (error > worst.error) {
      worst = {false, analytic.getMap()->getGlobalElement(row), error, product(row), differenced};
    }
  }
}

}  // namespace

JacobianCheck check_jacobian(const Model& model, const Vector& x, double tolerance) {
  const auto map = map_of(model);
  const auto jacobian = model.create_W_op();
  const auto matrix = as_matrix(jacobian);
  evaluate(model, copy_of(x), Teuchos::null, jacobian);

  JacobianCheck worst;
  const auto ahead = Teuchos::rcp(new Vector(map));
  const auto behind = Teuchos::rcp(new Vector(map));
  Vector analytic(map);
  Vector scale(map);
  Vector v(map);
  scale.abs(x);
  v.putScalar(1);
  scale.update(1, v, 1);
  for (int seed = 0; seed < directions; ++seed) {
    v.elementWiseMultiply(1, scale, *seeded_noise(map, seed), 0);
    matrix->apply(v, analytic);
    evaluate(model, step_from(x, -relative_step, v), ahead, Teuchos::null);
    evaluate(model, step_from(x, relative_step, v), behind, Teuchos::null);
    keep_worst(worst, analytic, *ahead, *behind, *absolute_product(*matrix, v));
  }

  const Comm& comm = *map->getComm();
  const bool holds_worst = worst.error == global_max(comm, worst.error);
  const int owner = global_max(comm, holds_worst ? comm.getRank() : 0);
  Teuchos::broadcast(comm, owner, static_cast<int>(sizeof worst), reinterpret_cast<char*>(&worst));
  worst.passed = worst.error <= tolerance;
  return worst;
}

JacobianCheck check_jacobian(const Equations& equations, const Vector& x, double tolerance) {
  Equations complete = equations;
  if (!complete.jacobian) add_differenced_jacobian(complete, {});
  return check_jacobian(*make_model(complete, copy_of(x)), x, tolerance);
}

std::ostream& operator<<(std::ostream& out, const JacobianCheck& check) {
  return out << format(
             "the Jacobian %s finite differences; the worst row is %lld, with a relative error of "
             "%.1e (J v = %.9g, differences give %.9g)",
             check.passed ? "agrees with" : "DISAGREES with",
             static_cast<long long>(check.worst_row), check.error, check.analytic,
             check.differenced);
}

}  // namespace lysis
