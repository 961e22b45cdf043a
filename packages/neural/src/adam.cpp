#include "adam.hpp"

#include <cmath>

#include "lysis/core/processor.hpp"

namespace lysis::neural {
namespace {

constexpr float mean_decay = 0.9F;
constexpr float square_decay = 0.999F;
constexpr float epsilon = 1e-8F;

void update(std::int64_t count, float* __restrict weights, const float* __restrict gradients,
            float* __restrict means, float* __restrict squares, float step_size, float unbias) {
  for (std::int64_t k = 0; k < count; ++k) {
    means[k] = mean_decay * means[k] + (1 - mean_decay) * gradients[k];
    squares[k] = square_decay * squares[k] + (1 - square_decay) * gradients[k] * gradients[k];
    weights[k] -= step_size * means[k] / (std::sqrt(squares[k]) * unbias + epsilon);
  }
}

}  // namespace

Adam::Adam(std::vector<at::Tensor> parameters, double learning_rate)
    : parameters_(std::move(parameters)), learning_rate_(learning_rate) {
  if (!parameters_.front().is_cpu() || getenv("STOCKADAM")) {
    stock_ = std::make_unique<torch::optim::Adam>(parameters_, learning_rate);
    return;
  }
  for (const at::Tensor& parameter : parameters_) {
    means_.push_back(at::zeros_like(parameter));
    squares_.push_back(at::zeros_like(parameter));
  }
}

void Adam::step() {
  ++steps_;
  if (stock_) stock_->step();
  const auto step_size = static_cast<float>(learning_rate_ / (1 - std::pow(mean_decay, steps_)));
  const auto unbias = static_cast<float>(1 / std::sqrt(1 - std::pow(square_decay, steps_)));
  for (std::size_t k = 0; k < means_.size(); ++k) {
    // Autograd gives a gradient the strides of its parameter.
    const at::Tensor& parameter = parameters_[k];
    run_vectorised([&, weights = parameter.data_ptr<float>(),
                    gradients = parameter.grad().data_ptr<float>(),
                    means = means_[k].data_ptr<float>(), squares = squares_[k].data_ptr<float>(),
                    count = parameter.numel()] {
      update(count, weights, gradients, means, squares, step_size, unbias);
    });
  }
  for (at::Tensor& parameter : parameters_) parameter.mutable_grad().reset();
}

}  // namespace lysis::neural
