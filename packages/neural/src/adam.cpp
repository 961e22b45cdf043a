#include "adam.hpp"

#include <cmath>

#include "lysis/core/processor.hpp"

namespace lysis::neural {
namespace {

constexpr float mean_decay = 0.9F;
constexpr float square_decay = 0.999F;
constexpr float epsilon = 1e-8F;

void update_all(std::int64_t count, float* __restrict weights, const float* __restrict gradients,
                float* __restrict means, float* __restrict squares, float step_size, float unbias) {
  for (std::int64_t k = 0; k < count; ++k) {
    means[k] = mean_decay * means[k] + (1 - mean_decay) * gradients[k];
    squares[k] = square_decay * squares[k] + (1 - square_decay) * gradients[k] * gradients[k];
    weights[k] -= step_size * means[k] / (std::sqrt(squares[k]) * unbias + epsilon);
  }
}

}  // namespace

Moments::Moments(const at::Tensor& weights)
    : means_(at::zeros_like(weights)), squares_(at::zeros_like(weights)) {}

void Moments::update(const at::Tensor& weights, const at::Tensor& gradient, double learning_rate,
                     int step) const {
  const auto step_size = static_cast<float>(learning_rate / (1 - std::pow(mean_decay, step)));
  const auto unbias = static_cast<float>(1 / std::sqrt(1 - std::pow(square_decay, step)));
  run_vectorised([=, count = weights.numel(), values = weights.data_ptr<float>(),
                  gradients = gradient.data_ptr<float>(), means = means_.data_ptr<float>(),
                  squares = squares_.data_ptr<float>()] {
    update_all(count, values, gradients, means, squares, step_size, unbias);
  });
}

Adam::Adam(std::vector<at::Tensor> parameters, double learning_rate)
    : parameters_(std::move(parameters)), learning_rate_(learning_rate) {
  if (parameters_.front().is_cpu()) {
    for (const at::Tensor& parameter : parameters_) moments_.emplace_back(parameter);
  } else {
    stock_ = std::make_unique<torch::optim::Adam>(parameters_, learning_rate);
  }
}

void Adam::step() {
  ++steps_;
  if (stock_) stock_->step();
  for (std::size_t k = 0; k < moments_.size(); ++k) {
    moments_[k].update(parameters_[k], parameters_[k].grad(), learning_rate_, steps_);
  }
  for (at::Tensor& parameter : parameters_) parameter.mutable_grad().reset();
}

}  // namespace lysis::neural
