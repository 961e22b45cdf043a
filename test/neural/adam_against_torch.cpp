#include <gtest/gtest.h>

#include "adam.hpp"

namespace {

TEST(Adam, TakesTheStepsOfLibTorchsOwn) {
  const at::Tensor target = at::linspace(-3, 3, 1003, at::kFloat).sin();
  const at::Tensor ours = at::ones_like(target).requires_grad_();
  const at::Tensor theirs = at::ones_like(target).requires_grad_();
  lysis::neural::Adam adam({ours}, 0.01);
  torch::optim::Adam stock({theirs}, 0.01);
  for (int step = 0; step < 50; ++step) {
    (ours - target).pow(4).sum().backward();
    adam.step();
    stock.zero_grad();
    (theirs - target).pow(4).sum().backward();
    stock.step();
  }
  EXPECT_GT((theirs - 1).abs().max().item<float>(), 0.3);
  EXPECT_LT((ours - theirs).abs().max().item<float>(), 1e-4);
}

}  // namespace
