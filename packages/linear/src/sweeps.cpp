#include "sweeps.hpp"

#include "lysis/core/collective.hpp"
#include "lysis/core/processor.hpp"
#include "lysis/core/timer.hpp"
#include "lysis/core/views.hpp"

namespace lysis {
namespace {

/// Several vector operations share each stretch while it is in the first-level cache. As separate
/// Tpetra calls they took a quarter of the smoother's time.
template <typename Kernel>
void in_stretches(std::size_t length, const Kernel& kernel) {
  constexpr std::size_t stretch = 512;
  run_vectorised([&] {
    for (std::size_t at = 0; at < length; at += stretch) kernel(at, std::min(stretch, length - at));
  });
}

double dot(const double* left, const double* right, std::size_t length) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t k = 0; k < length; ++k) sum += left[k] * right[k];
  return sum;
}

void add(double* result, double factor, const double* term, std::size_t length) {
#pragma omp simd
  for (std::size_t k = 0; k < length; ++k) result[k] += factor * term[k];
}

}  // namespace

Sweeps::Sweeps(RCP<const Matrix> matrix, Inverse& inverse, Smoother kind, int count)
    : matrix_(std::move(matrix)), inverse_(inverse), kind_(kind), residual_(matrix_->getRowMap()) {
  for (int sweep = 0; sweep < count; ++sweep) {
    directions_.emplace_back(matrix_->getRowMap());
    if (kind_ == Smoother::gmres) images_.emplace_back(matrix_->getRowMap());
  }
}

void Sweeps::improve(const MultiVector& b, MultiVector& x, bool from_zero) {
  const ScopedTimer timer("smoothing");
  residual_.assign(b);
  if (from_zero) {
    x.putScalar(0);
  } else {
    matrix_->apply(x, residual_, Teuchos::NO_TRANS, -1, 1);
  }
  if (kind_ == Smoother::richardson) return relax(x);
  squared_norms_.clear();
  while (squared_norms_.size() < directions_.size() && minimise_along_new_direction(x)) {
  }
}

bool Sweeps::minimise_along_new_direction(MultiVector& x) {
  const std::size_t k = squared_norms_.size();
  inverse_.apply(residual_, directions_[k]);
  matrix_->apply(directions_[k], images_[k]);
  std::vector<double*> direction;
  std::vector<double*> image;
  for (std::size_t index = 0; index <= k; ++index) {
    direction.push_back(write_on_host(directions_[index]).data());
    image.push_back(write_on_host(images_[index]).data());
  }
  double* const residual = write_on_host(residual_).data();
  double* const solution = write_on_host(x).data();

  // One reduction: the new image against each image, itself included, and against the residual.
  std::vector<double> local(k + 2);
  in_stretches(x.getLocalLength(), [&](std::size_t at, std::size_t length) {
    for (std::size_t e = 0; e <= k; ++e) local[e] += dot(image[k] + at, image[e] + at, length);
    local[k + 1] += dot(image[k] + at, residual + at, length);
  });
  std::vector<double> products(k + 2);
  Teuchos::reduceAll(*matrix_->getComm(), Teuchos::REDUCE_SUM, static_cast<int>(k + 2),
                     local.data(), products.data());
  double squared_norm = products[k];
  for (std::size_t e = 0; e < k; ++e) squared_norm -= products[e] * products[e] / squared_norms_[e];
  // Either nothing new is left to solve for, or an unstable ILU has overflowed.
  if (!std::isnormal(squared_norm) || squared_norm < 1e-13 * products[k]) return false;
  squared_norms_.push_back(squared_norm);

  const double step = products[k + 1] / squared_norm;
  const bool last = k + 1 == directions_.size();
  in_stretches(x.getLocalLength(), [&](std::size_t at, std::size_t length) {
    for (std::size_t e = 0; e < k; ++e) {
      const double overlap = products[e] / squared_norms_[e];
      add(direction[k] + at, -overlap, direction[e] + at, length);
      if (!last) add(image[k] + at, -overlap, image[e] + at, length);
    }
    add(solution + at, step, direction[k] + at, length);
    if (!last) add(residual + at, -step, image[k] + at, length);
  });
  return true;
}

void Sweeps::relax(MultiVector& x) {
  for (std::size_t k = 0; k < directions_.size(); ++k) {
    if (k > 0) matrix_->apply(directions_[k - 1], residual_, Teuchos::NO_TRANS, -1, 1);
    inverse_.apply(residual_, directions_[k]);
    x.update(1, directions_[k], 1);
  }
}

}  // namespace lysis
