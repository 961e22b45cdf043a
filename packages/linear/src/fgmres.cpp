#include "fgmres.hpp"

#include <BelosBlockGmresSolMgr.hpp>
#include <BelosTpetraAdapter.hpp>

#include "lysis/core/overlay.hpp"
#include "lysis/core/schema.hpp"

namespace lysis {
namespace {

class InverseOperator final : public Operator {
 public:
  InverseOperator(RCP<const Map> map, Inverse& inverse) : map_(std::move(map)), inverse_(inverse) {}

  RCP<const Map> getDomainMap() const override { return map_; }
  RCP<const Map> getRangeMap() const override { return map_; }
  void apply(const MultiVector& b, MultiVector& x, Teuchos::ETransp /*mode*/, double /*alpha*/,
             double /*beta*/) const override {
    inverse_.apply(b, x);
  }

 private:
  RCP<const Map> map_;
  Inverse& inverse_;
};

class BelosFgmres final : public Fgmres {
 public:
  BelosFgmres(const RCP<const Matrix>& matrix, Inverse& preconditioner, const LinearSetup& setup)
      : restart_(setup.options.restart) {
    if (setup.belos.numParams() > 0) {
      const auto unknown =
          overlay(user_list_, setup.belos, *Solver().getValidParameters(), "belos");
      if (!unknown.empty()) {
        throw Contradiction(unknown[0] + " is not a parameter of Belos's GMRES",
                            {normalise_key(unknown[0])});
      }
      try {
        Solver().setParameters(Teuchos::parameterList(user_list_));
      } catch (const std::exception& error) {
        throw Contradiction("belos: " + gist_of_exception(error.what()), {"belos"});
      }
    }
    problem_->setOperator(matrix);
    problem_->setRightPrec(Teuchos::rcp(new InverseOperator(matrix->getRowMap(), preconditioner)));
    list_->set("Flexible Gmres", true);
    list_->set("Orthogonalization", "DGKS");
    list_->set("Implicit Residual Scaling", "Norm of RHS");
    list_->set("Explicit Residual Scaling", "Norm of RHS");
    list_->set("Maximum Restarts", std::numeric_limits<int>::max());
    list_->set("Output Stream",
               matrix->getComm()->getRank() == 0 ? Teuchos::rcpFromRef(std::cout) : silence_);
  }

  Outcome run(const MultiVector& b, MultiVector& x, double tolerance, int max_iterations) override {
    list_->set("Convergence Tolerance", tolerance);
    list_->set("Maximum Iterations", max_iterations);
    const auto unknowns = static_cast<GlobalIndex>(b.getGlobalLength());
    list_->set("Num Blocks", static_cast<int>(std::min<GlobalIndex>(
                                 std::min(restart_, max_iterations), unknowns)));
    list_->setParameters(user_list_);
    problem_->setProblem(Teuchos::rcpFromRef(x), Teuchos::rcpFromRef(b));
    Solver solver(problem_, list_);
    bool converged = false;
    try {
      converged = solver.solve() == Belos::Converged;
    } catch (const Belos::BelosError&) {
      // A NaN or a breakdown, which every rank sees in the same reduction.
      x.putScalar(0);
      return {std::max(solver.getNumIters(), 1), 1, false};
    }
    return {solver.getNumIters(), solver.achievedTol(), converged};
  }

 private:
  using Solver = Belos::BlockGmresSolMgr<double, MultiVector, Operator>;
  using Problem = Belos::LinearProblem<double, MultiVector, Operator>;

  int restart_;
  Teuchos::ParameterList user_list_;
  RCP<Problem> problem_ = Teuchos::rcp(new Problem);
  RCP<Teuchos::ParameterList> list_ = Teuchos::parameterList();
  RCP<std::ostream> silence_ = Teuchos::rcp(new Teuchos::oblackholestream);
};

}  // namespace

std::unique_ptr<Fgmres> make_fgmres(const RCP<const Matrix>& matrix, Inverse& preconditioner,
                                    const LinearSetup& setup) {
  return std::make_unique<BelosFgmres>(matrix, preconditioner, setup);
}

}  // namespace lysis
