// The default preconditioner where no meshes are given. It starts with what is cheapest to set up,
// and lets the iteration counts call for more.
#include "lysis/core/collective.hpp"
#include "lysis/core/error.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/overlay.hpp"
#include "lysis/core/timer.hpp"
#include "row_drift.hpp"
#include "sweeps.hpp"
#include "v_cycle.hpp"

namespace lysis {
namespace {

/// Below this, one level with all the fill that it can afford is quick enough.
constexpr std::size_t smallest_with_coarse_levels = 20000;
/// One level is judged after this many iterations, and kept while each cuts the residual so far.
constexpr int first_trial = 4;
constexpr int longest_trial = 24;
constexpr double one_level_suffices = 0.6;
/// Coarse levels are judged after this many, and have failed if they do no better.
constexpr int coarse_trial = 20;
constexpr double coarse_levels_fail = 0.88;
/// Coarse levels of an earlier matrix are made anew when they need this many times the iterations.
constexpr double tolerated_slowing = 2;
/// Factors that only smooth are kept while no row has changed by more than this share.
constexpr double smoothers_drift = 0.01;

class Meshless final : public Inverse {
 public:
  Meshless(RCP<const Matrix> matrix, const LinearSetup& setup)
      : matrix_(std::move(matrix)), setup_(setup), lean_(setup) {
    if (chooses_fill()) lean_.options.fill = 0;
    if (chooses_fill() && setup.options.overlap == LinearOptions().overlap)
      lean_.options.overlap = 0;
    schwarz_ = make_schwarz(matrix_, lean_);
  }

  void refresh() override {
    if (stage_ != Stage::coarse_levels || drift_.exceeds(*matrix_, smoothers_drift)) {
      schwarz_->refresh();
    }
    is_fresh_ = false;
    if (stage_ == Stage::coarse_levels && has_slowed_) build_coarse_levels();
  }

  void apply(const MultiVector& b, MultiVector& x) override {
    if (stage_ != Stage::coarse_levels) return schwarz_->apply(b, x);
    const ScopedTimer timer("V-cycle");
    cycle_->apply(b, x);
  }

  std::optional<int> patience() const override {
    if (stage_ == Stage::rich) return std::nullopt;
    return stage_ == Stage::lean ? lean_patience_ : coarse_trial;
  }

  void strengthen(double contraction) override {
    if (stage_ == Stage::lean) {
      // The first iterations are the best, so each further trial is longer.
      if (contraction > 0 && contraction < one_level_suffices) {
        lean_patience_ = std::min(2 * lean_patience_, longest_trial);
        return;
      }
      return build_coarse_levels();
    }
    if (contraction < coarse_levels_fail) return note_contraction(contraction);
    if (!is_fresh_) return build_coarse_levels();
    fall_back("do not help");
  }

  void note_contraction(double per_iteration) override {
    if (stage_ != Stage::coarse_levels || !(per_iteration > 0)) return;
    if (is_fresh_) fresh_contraction_ = per_iteration;
    has_slowed_ = std::pow(per_iteration, tolerated_slowing) > fresh_contraction_;
  }

 private:
  enum class Stage { lean, coarse_levels, rich };

  bool chooses_fill() const { return setup_.options.fill == LinearOptions::automatic_fill; }

  void build_coarse_levels() {
    drop_coarse_levels();
    try {
      std::vector<CycleLevel> levels;
      run_together(*matrix_->getComm(), [&] { levels = aggregated_levels(matrix_, setup_); });
      if (levels.size() == 1) return fall_back("cannot be found");
      for (CycleLevel& level : levels) add_smoother(level, &level == &levels.back());
      cycle_ = make_v_cycle(levels);
    } catch (const Error& error) {
      setup_.note("MueLu failed: " + gist_of_exception(error.what()));
      return fall_back("cannot be built");
    }
    if (stage_ == Stage::lean) drift_.exceeds(*matrix_, 0);
    stage_ = Stage::coarse_levels;
    is_fresh_ = true;
    has_slowed_ = false;
  }

  void add_smoother(CycleLevel& level, bool is_last) {
    Inverse* inverse = schwarz_.get();
    if (const auto& matrix = level.matrix->matrix(); matrix != matrix_) {
      LinearSetup coarse = lean_;
      coarse.note = [](const std::string& /*event*/) {};
      coarse.fields = coarse_block_size(*matrix);
      auto& made =
          coarse_inverses_.emplace_back(is_last ? make_direct_if_it_fits(matrix, coarse) : nullptr);
      is_last = made != nullptr;
      if (!made) made = make_schwarz(matrix, coarse);
      made->refresh();
      inverse = made.get();
    }
    if (is_last) {
      level.smooth = [inverse](const MultiVector& b, MultiVector& x, bool) {
        inverse->apply(b, x);
      };
      return;
    }
    const auto sweeps = std::make_shared<Sweeps>(level.matrix, *inverse, Smoother::richardson, 1);
    level.smooth =
        level.smooth_before = [sweeps](const MultiVector& b, MultiVector& x, bool from_zero) {
          sweeps->improve(b, x, from_zero);
        };
  }

  /// A coarse node has an unknown for each mode. Three of six make a block that has a fast kernel.
  int coarse_block_size(const Matrix& coarse) const {
    const auto rows = coarse.getRowMap()->getMaxLocalIndex() + 1;
    return on_any_rank(*coarse.getComm(), rows % setup_.fields != 0) ? 1 : setup_.fields;
  }

  void drop_coarse_levels() {
    cycle_ = Teuchos::null;
    coarse_inverses_.clear();
  }

  void fall_back(const char* why) {
    drop_coarse_levels();
    stage_ = Stage::rich;
    LinearSetup rich = setup_;
    if (chooses_fill()) rich.options.fill = std::max(fill_for(*matrix_, setup_), 1);
    setup_.note(format("algebraic coarse levels %s here, so RAS goes on alone with ILU(%d)", why,
                       rich.options.fill));
    schwarz_ = make_schwarz(matrix_, rich);
    schwarz_->refresh();
  }

  RCP<const Matrix> matrix_;
  LinearSetup setup_;
  LinearSetup lean_;
  Stage stage_ = Stage::lean;
  int lean_patience_ = first_trial;
  std::unique_ptr<Inverse> schwarz_;
  RowDrift drift_;
  std::vector<std::unique_ptr<Inverse>> coarse_inverses_;
  RCP<Operator> cycle_;
  /// Whether the coarse levels are those of the current matrix.
  bool is_fresh_ = false;
  double fresh_contraction_ = 0;
  bool has_slowed_ = false;
};

}  // namespace

std::unique_ptr<Inverse> make_meshless(const RCP<const Matrix>& matrix, const LinearSetup& setup) {
  if (matrix->getGlobalNumRows() < smallest_with_coarse_levels) return make_schwarz(matrix, setup);
  return std::make_unique<Meshless>(matrix, setup);
}

}  // namespace lysis
