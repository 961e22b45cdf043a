#include "training.hpp"

#include "adam.hpp"

namespace lysis::neural {
namespace {

/// Narrow enough for the second-level cache, and for OpenBLAS's kernels that do not pack.
constexpr std::int64_t piece_width = 2048;

using Pieces = std::vector<at::Tensor>;

Pieces cut(const at::Tensor& tensor) {
  Pieces pieces = tensor.detach().split(piece_width, -1);
  for (at::Tensor& piece : pieces) piece = piece.clone(at::MemoryFormat::Contiguous);
  return pieces;
}

/// A weight or bias along the subdomain's unknowns, with Adam's state, in pieces.
struct LongParameter {
  explicit LongParameter(const at::Tensor& whole) : whole(whole), values(cut(whole)) {
    for (const at::Tensor& piece : values) moments.emplace_back(piece);
  }
  void put_back() const { whole.detach().copy_(at::cat(values, -1)); }

  at::Tensor whole;
  Pieces values;
  std::vector<Moments> moments;
};

}  // namespace

void train_by_autograd(const Autoencoder& model, const std::vector<at::Tensor>& batches, int epochs,
                       double learning_rate) {
  Adam adam(model.parameters(), learning_rate);
  for (int epoch = 0; epoch < epochs; ++epoch) {
    for (const at::Tensor& batch : batches) {
      // The loss's gradient is all that is needed, and never its value.
      const at::Tensor output = model.forward(batch);
      output.backward((output.detach() - batch).mul_(2.0 / static_cast<double>(batch.numel())));
      adam.step();
    }
  }
}

void train_in_pieces(const Autoencoder& model, const std::vector<at::Tensor>& batches, int epochs,
                     double learning_rate) {
  const auto& parameters = model.parameters();
  LongParameter first(parameters.front());
  LongParameter last(parameters[parameters.size() - 2]);
  LongParameter last_bias(parameters.back());
  Adam middle({parameters.begin() + 1, parameters.end() - 2}, learning_rate);
  std::vector<Pieces> data;
  data.reserve(batches.size());
  for (const at::Tensor& batch : batches) data.push_back(cut(batch.flatten(1)));

  at::Tensor product = at::mm(batches[0].flatten(1), first.whole.detach().t());
  for (std::size_t step = 0; step < epochs * batches.size(); ++step) {
    const Pieces& batch = data[step % data.size()];
    const Pieces& next = data[(step + 1) % data.size()];
    const double scale = 2.0 / static_cast<double>(batches[step % data.size()].numel());
    const auto count = static_cast<int>(step + 1);

    const at::Tensor hidden = model.between_outer_layers(product.requires_grad_());
    const at::Tensor code = hidden.detach();
    const at::Tensor code_columns = code.t();
    at::Tensor code_gradient = at::zeros_like(code);
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const at::Tensor error =
          (last_bias.values[k] - batch[k]).addmm_(code, last.values[k], scale, scale);
      code_gradient.addmm_(error, last.values[k].t());
      last.moments[k].update(last.values[k], at::mm(code_columns, error), learning_rate, count);
      last_bias.moments[k].update(last_bias.values[k], error.sum(0), learning_rate, count);
    }
    hidden.backward(code_gradient);
    middle.step();

    const at::Tensor product_gradient = product.grad().t();
    product = at::zeros({next[0].size(0), product.size(1)}, at::kFloat);
    for (std::size_t k = 0; k < batch.size(); ++k) {
      first.moments[k].update(first.values[k], at::mm(product_gradient, batch[k]), learning_rate,
                              count);
      product.addmm_(next[k], first.values[k].t());
    }
  }
  for (const LongParameter* parameter : {&first, &last, &last_bias}) parameter->put_back();
}

}  // namespace lysis::neural
