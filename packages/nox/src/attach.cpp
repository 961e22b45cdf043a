#include "lysis/rescue/attach.hpp"

#include <NOX_Observer_Vector.hpp>
#include <Thyra_ModelEvaluator.hpp>

#include "lysis/core/collective.hpp"
#include "lysis/core/schema.hpp"
#include "lysis/core/thyra.hpp"
#include "lysis/nox/observer.hpp"

namespace lysis {
namespace {

/// The host's observer and then a rescue.
class Chain final : public NOX::ObserverVector {
 public:
  Chain(const RCP<NOX::Observer>& host, const RCP<Rescue>& rescue) : host_(host) {
    pushBack(host);
    pushBack(rescue);
  }
  const RCP<NOX::Observer>& host() const { return host_; }

 private:
  RCP<NOX::Observer> host_;
};

/// Drops the rescue of an earlier attach(), or two would answer the same stall.
RCP<NOX::Observer> chained(RCP<NOX::Observer> held, const RCP<Rescue>& rescue) {
  if (const auto earlier = Teuchos::rcp_dynamic_cast<Chain>(held); !earlier.is_null()) {
    held = earlier->host();
  }
  if (held.is_null() || dynamic_cast<Rescue*>(held.get()) != nullptr) return rescue;
  return Teuchos::rcp(new Chain(held, rescue));
}

}  // namespace

RCP<Rescue> make_rescue(const RCP<const Model>& model, const RescueOptions& options,
                        const Layout& layout) {
  if (model.is_null()) throw InputError("the model is null");
  const auto map = map_of(*model);
  run_together(*map->getComm(), [&] { validate(options); });
  return Teuchos::rcp(new NoxRescue(map, options, layout, std::nullopt));
}

RCP<Rescue> attach(Teuchos::ParameterList& nox_parameters, const RCP<const Model>& model,
                   const RescueOptions& options, const Layout& layout) {
  const std::string solver_key = "Nonlinear Solver";
  if (options.method != Method::none && nox_parameters.isType<std::string>(solver_key) &&
      nox_parameters.get<std::string>(solver_key) != "Line Search Based") {
    throw InputError("Lysis rescues only NOX's \"Line Search Based\" solver, and the list has \"" +
                     nox_parameters.get<std::string>(solver_key) + "\"");
  }
  RCP<Rescue> rescue = make_rescue(model, options, layout);
  Teuchos::ParameterList& list = nox_parameters.sublist("Solver Options");
  for (const std::string& key : compat::observer_keys()) {
    if (!list.isParameter(key)) continue;
    if (!list.isType<RCP<NOX::Observer>>(key)) {
      throw InputError("\"" + key + "\" holds something other than an RCP<NOX::Observer>");
    }
    list.set(key, chained(list.get<RCP<NOX::Observer>>(key), rescue));
    return rescue;
  }
  list.set<RCP<NOX::Observer>>(compat::observer_keys().front(), rescue);
  return rescue;
}

}  // namespace lysis
