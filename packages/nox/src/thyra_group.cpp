#include "thyra_group.hpp"

#include <NOX_Thyra_Group.H>

#include "lysis/core/thyra.hpp"
#include "protected_member.hpp"

namespace lysis::thyra_group {
namespace {

using Group = NOX::Thyra::Group;

LYSIS_PROTECTED_MEMBER(solver_is_current, is_valid_lows_)
LYSIS_PROTECTED_MEMBER(updates_preconditioner, updatePreconditioner_)
LYSIS_PROTECTED_MEMBER(preconditioner_factory, prec_factory_)
LYSIS_PROTECTED_MEMBER(shared_solver, shared_jacobian_)
LYSIS_PROTECTED_MEMBER(operator_of, lop_)
LYSIS_PROTECTED_MEMBER(row_weights, weight_vec_)
LYSIS_PROTECTED_MEMBER(column_weights, right_weight_vec_)
LYSIS_PROTECTED_MEMBER(kept_outputs, out_args_)

Group* thyra(const HostGroup& group) {
  return dynamic_cast<Group*>(const_cast<HostGroup*>(&group));
}

/// The releases that have getInArgs() keep the model's arguments from one evaluation to the next.
template <typename AnyGroup, typename = void>
struct Arguments {
  static void copy(const AnyGroup& from, AnyGroup& to) { to = from; }
  static bool forget_failure(AnyGroup& /*group*/) { return false; }
};

template <typename AnyGroup>
struct Arguments<AnyGroup, std::void_t<decltype(&AnyGroup::getInArgs)>> {
  static void copy(const AnyGroup& from, AnyGroup& to) {
    to.getNonconstInArgs() = from.getInArgs();
  }
  static bool forget_failure(AnyGroup& group) {
    auto& outputs = kept_outputs(group);
    const bool has_failed = outputs.isFailed();
    outputs = group.getModel()->createOutArgs();
    return has_failed;
  }
};

}  // namespace

void copy_base_point(const HostGroup& from, HostGroup& to) {
  if (thyra(from) != nullptr) Arguments<Group>::copy(*thyra(from), *thyra(to));
}

bool forget_failure(HostGroup& group) {
  return thyra(group) != nullptr && Arguments<Group>::forget_failure(*thyra(group));
}

bool lacks_jacobian(const HostGroup& group) {
  return thyra(group) != nullptr && shared_solver(*thyra(group)).is_null();
}

bool is_assembled(const HostGroup& group) {
  return thyra(group) != nullptr && !lacks_jacobian(group) &&
         !matrix_in(operator_of(*thyra(group))).is_null();
}

bool can_lend_solver(const HostGroup& group) {
  return is_assembled(group) && row_weights(*thyra(group)).is_null() &&
         column_weights(*thyra(group)).is_null();
}

bool is_subclass(const HostGroup& group) { return typeid(group) != typeid(Group); }

RCP<const Solver> solver_of(HostGroup& group, bool renew) {
  if (renew) solver_is_current(*thyra(group)) = false;
  return thyra(group)->getJacobian();
}

void scale_right_side(const HostGroup& group, HostVector& right_side) {
  if (thyra(group) == nullptr || row_weights(*thyra(group)).is_null()) return;
  right_side.scale(NOX::Thyra::Vector(*row_weights(*thyra(group))));
}

PreconditionerUpdates::PreconditionerUpdates(HostGroup& group) {
  const Group* const own = thyra(group);
  if (own == nullptr || own->getPreconditioner().is_null() || updates_preconditioner(*own)) return;
  are_impossible_ =
      preconditioner_factory(*own).is_null() &&
      !own->getModel()->createOutArgs().supports(Thyra::ModelEvaluatorBase::OUT_ARG_W_prec);
  if (are_impossible_) return;
  switched_on_ = &updates_preconditioner(*own);
  *switched_on_ = true;
}

PreconditionerUpdates::~PreconditionerUpdates() {
  if (switched_on_ != nullptr) *switched_on_ = false;
}

}  // namespace lysis::thyra_group
