#include "lysis/rescue/check_jacobian.hpp"

#include <Thyra_ModelEvaluator.hpp>

#include "differences.hpp"
#include "lysis/core/collective.hpp"
#include "lysis/core/fields.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/thyra.hpp"
#include "lysis/diagnose/jacobian_probe.hpp"

namespace lysis {
namespace {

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

}  // namespace

JacobianCheck check_jacobian(const Model& model, const Vector& x, double tolerance) {
  const auto map = map_of(model);
  const auto jacobian = model.create_W_op();
  const auto matrix = as_matrix(jacobian);
  evaluate(model, copy_of(x), Teuchos::null, jacobian);

  const auto residual = [&](const RCP<Vector>& at) {
    auto f = Teuchos::rcp(new Vector(map));
    evaluate(model, at, f, Teuchos::null);
    return f;
  };
  const auto sizes = copy_of(x);
  sizes->abs(x);
  sizes->update(1, *constant_vector(1, map), 1);
  const auto worst = JacobianProbe(residual, *matrix, copy_of(x), *sizes).worst_row();
  return {worst.error <= tolerance, worst.index, worst.error, worst.assembled, worst.differenced};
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
