#pragma once

#include <torch/optim/adam.h>

#include <memory>
#include <vector>

namespace lysis::neural {

/// Adam's running means for one tensor on the CPU, with the usual constants.
class Moments {
 public:
  explicit Moments(const at::Tensor& weights);

  /// One pass over memory, where LibTorch's optimiser makes eight. `step` counts from 1, and the
  /// gradient has the strides of the weights.
  void update(const at::Tensor& weights, const at::Tensor& gradient, double learning_rate,
              int step) const;

 private:
  at::Tensor means_;
  at::Tensor squares_;
};

/// On a GPU this is LibTorch's optimiser.
class Adam {
 public:
  Adam(std::vector<at::Tensor> parameters, double learning_rate);

  /// Uses the parameters' gradients, and clears them.
  void step();

 private:
  std::vector<at::Tensor> parameters_;
  double learning_rate_;
  std::vector<Moments> moments_;
  std::unique_ptr<torch::optim::Adam> stock_;
  int steps_ = 0;
};

}  // namespace lysis::neural
