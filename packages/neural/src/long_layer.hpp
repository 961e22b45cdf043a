// An MLP's first or last layer on the CPU: a few rows, each as long as the subdomain's unknowns.
#pragma once

#include "adam.hpp"

namespace lysis::neural {

/// Cuts a matrix into tiles of a few columns, each contiguous. The last is padded with zeros.
at::Tensor tiled(const at::Tensor& matrix);

/// Each step does all its work on a tile while the next is fetched, and stores no gradient. As
/// matrix products and a separate update, the arithmetic and the memory waited for each other.
class LongLayer {
 public:
  explicit LongLayer(const at::Tensor& weights);

  /// For the last layer, whose output is `code` times the weights. Takes a step on the loss
  /// scale / 2 * |output - target|^2, and returns that loss's gradient with respect to `code`.
  at::Tensor fit_output(const at::Tensor& code, const at::Tensor& tiled_target, float scale,
                        const AdamRule& rule);

  /// For the first layer, whose output is the input times the transposed weights. Takes a step
  /// given the gradient of that output, and returns the output for the next input.
  at::Tensor step_and_forward(const at::Tensor& output_gradient, const at::Tensor& tiled_input,
                              const at::Tensor& tiled_next_input, const AdamRule& rule);

  at::Tensor weights() const;

 private:
  std::int64_t columns_;
  at::Tensor values_;
  at::Tensor means_;
  at::Tensor squares_;
};

}  // namespace lysis::neural
