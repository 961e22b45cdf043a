#include "recovery.hpp"

#include "lysis/core/format.hpp"

namespace lysis {
namespace {

constexpr int extra_fill = 3;
/// Exact factors that have not converged by now belong to a singular matrix.
constexpr int iterations_with_factors = 10;
constexpr int longest_stay = 1024;

std::unique_ptr<Inverse> make_inverse(const RCP<const Matrix>& matrix, const LinearSetup& setup) {
  switch (setup.options.preconditioner) {
    case Preconditioner::multigrid:
      return make_multigrid(matrix, setup);
    case Preconditioner::schwarz:
      return make_schwarz(matrix, setup);
    case Preconditioner::algebraic:
      return make_algebraic(matrix, setup);
    case Preconditioner::direct:
      break;
  }
  return make_direct(matrix, setup);
}

}  // namespace

Recovery::Recovery(RCP<const Matrix> matrix, const LinearSetup& setup)
    : matrix_(std::move(matrix)), setup_(setup) {
  LinearOptions options = setup.options;
  rungs_.push_back({"", options});
  const bool is_users = setup.users.solve || setup.users.preconditioner;
  own_ = is_users ? make_users(matrix_, setup) : make_inverse(matrix_, setup);
  if (is_users) rungs_.push_back({"Lysis's own preconditioner", options});
  if (std::exchange(options.precision, Precision::full) == Precision::single) {
    rungs_.push_back({"double precision", options});
  }
  if (options.preconditioner == Preconditioner::direct) return;
  options.fill = fill_for(*matrix_, setup) + extra_fill;
  // Algebraic coarse levels have had their chance.
  if (options.preconditioner == Preconditioner::multigrid && !setup.meshes)
    options.preconditioner = Preconditioner::schwarz;
  rungs_.push_back({format("%d levels of fill", options.fill), options});
  options.preconditioner = Preconditioner::direct;
  options.max_iterations = iterations_with_factors;
  rungs_.push_back({"a direct solve", options});
}

void Recovery::refresh() {
  if (rung_ > 0 && --matrices_left_ == 0) rung_ = 0;
  inverse().refresh();
}

bool Recovery::go_up() {
  if (rung_ == highest_ && !build(highest_ + 1)) return false;
  if (rung_ == 0) stay_ = std::min(2 * stay_, longest_stay);
  matrices_left_ = stay_;
  rung_ = highest_;
  inverse().refresh();
  return true;
}

bool Recovery::build(std::size_t rung) {
  if (rung == rungs_.size()) return false;
  LinearSetup setup = setup_;
  setup.options = rungs_[rung].options;
  auto built = setup.options.preconditioner == Preconditioner::direct
                   ? make_direct_if_it_fits(matrix_, setup)
                   : make_inverse(matrix_, setup);
  if (!built) {
    setup_.note("a linear solve failed, and a direct solve would not fit in memory");
    rungs_.resize(rung);
    return false;
  }
  setup_.note("a linear solve failed, and is repeated with " + rungs_[rung].name);
  stronger_ = std::move(built);
  highest_ = rung;
  return true;
}

}  // namespace lysis
