#pragma once

#include <torch/optim/adam.h>

#include <memory>
#include <vector>

namespace lysis::neural {

/// Adam with the usual constants. On the CPU it updates each weight in one pass over memory, where
/// LibTorch's optimiser makes eight; on a GPU it is LibTorch's.
class Adam {
 public:
  Adam(std::vector<at::Tensor> parameters, double learning_rate);

  /// Uses the parameters' gradients, and clears them.
  void step();

 private:
  std::vector<at::Tensor> parameters_;
  double learning_rate_;
  std::vector<at::Tensor> means_;
  std::vector<at::Tensor> squares_;
  std::unique_ptr<torch::optim::Adam> stock_;
  int steps_ = 0;
};

}  // namespace lysis::neural
