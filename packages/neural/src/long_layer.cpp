#include "long_layer.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string_view>

#include "lysis/core/processor.hpp"

namespace lysis::neural {
namespace {

/// A row of a tile fills half of AVX2's registers.
constexpr std::int64_t tile_width = 64;
constexpr std::int64_t cache_line = 16;

using Lanes8 [[gnu::vector_size(8 * sizeof(float))]] = float;
using Lanes16 [[gnu::vector_size(16 * sizeof(float))]] = float;

/// The operations on rows of a tile. Tensors are aligned to 64 bytes, and so is each such row.
template <typename Lanes>
struct TileRows {
  static constexpr std::int64_t lanes = sizeof(Lanes) / sizeof(float);
  static constexpr std::int64_t parts = tile_width / lanes;

  /// The sum of `count` rows, whose factors lie `stride` apart.
  static void combine(const float* rows, std::int64_t count, const float* factors,
                      std::int64_t stride, float* result) {
    const auto* row = reinterpret_cast<const Lanes*>(rows);
    std::array<Lanes, parts> sum{};
    for (std::int64_t index = 0; index < count; ++index, row += parts) {
      for (std::int64_t k = 0; k < parts; ++k) sum[k] += factors[index * stride] * row[k];
    }
    for (std::int64_t k = 0; k < parts; ++k) reinterpret_cast<Lanes*>(result)[k] = sum[k];
  }

  /// Adds each row's dot product with `other` to its sum, which stays spread over the lanes.
  static void add_products(const float* rows, std::int64_t count, const float* other,
                           float* __restrict sums) {
    const auto* row = reinterpret_cast<const Lanes*>(rows);
    const auto* factor = reinterpret_cast<const Lanes*>(other);
    for (std::int64_t index = 0; index < count; ++index, row += parts) {
      Lanes sum = reinterpret_cast<Lanes*>(sums)[index];
      for (std::int64_t k = 0; k < parts; ++k) sum += row[k] * factor[k];
      reinterpret_cast<Lanes*>(sums)[index] = sum;
    }
  }
};

#if defined(__x86_64__)
template <typename Kernel>
[[gnu::target("avx512f,fma"), gnu::flatten]] void run_with_avx512(const Kernel& kernel) {
  kernel();
}
#endif

/// Calls `kernel(rows, sums)` with the widest lanes that the processor has. It adds to a matrix of
/// sums of the given shape, which is returned.
template <typename Kernel>
at::Tensor summed_over_tiles(std::int64_t units, std::int64_t samples, const Kernel& kernel) {
#if defined(__x86_64__)
  // LibTorch's own switch turns these off too.
  const char* const allowed = std::getenv("ATEN_CPU_CAPABILITY");
  if (__builtin_cpu_supports("avx512f") &&
      (allowed == nullptr || std::string_view(allowed) == "avx512")) {
    const at::Tensor sums = at::zeros({units, samples, TileRows<Lanes16>::lanes}, at::kFloat);
    run_with_avx512([&kernel, sum = sums.data_ptr<float>()] { kernel(TileRows<Lanes16>(), sum); });
    return sums.sum(2);
  }
#endif
  const at::Tensor sums = at::zeros({units, samples, TileRows<Lanes8>::lanes}, at::kFloat);
  run_vectorised([&kernel, sum = sums.data_ptr<float>()] { kernel(TileRows<Lanes8>(), sum); });
  return sums.sum(2);
}

/// A layer's weights with Adam's state, as plain memory.
struct LayerMemory {
  LayerMemory(const at::Tensor& values, const at::Tensor& means, const at::Tensor& squares)
      : tiles(values.size(0)),
        units(values.size(1)),
        values(values.data_ptr<float>()),
        means(means.data_ptr<float>()),
        squares(squares.data_ptr<float>()) {}

  float* row(std::int64_t tile, std::int64_t unit) const {
    return values + (tile * units + unit) * tile_width;
  }

  void update(std::int64_t tile, std::int64_t unit, const float* gradient,
              const AdamRule& rule) const {
    const std::int64_t here = row(tile, unit) - values;
    const std::int64_t ahead = row(std::min(tile + 1, tiles - 1), unit) - values;
    for (std::int64_t k = ahead; k < ahead + tile_width; k += cache_line) {
      for (const float* array : {values, means, squares}) __builtin_prefetch(array + k, 1, 2);
    }
    rule.apply(tile_width, values + here, gradient, means + here, squares + here);
  }

  std::int64_t tiles;
  std::int64_t units;
  float* values;
  float* means;
  float* squares;
};

}  // namespace

at::Tensor tiled(const at::Tensor& matrix) {
  const std::int64_t padding = (tile_width - matrix.size(1) % tile_width) % tile_width;
  return at::constant_pad_nd(matrix.detach(), {0, padding})
      .reshape({matrix.size(0), -1, tile_width})
      .transpose(0, 1)
      .clone(at::MemoryFormat::Contiguous);
}

LongLayer::LongLayer(const at::Tensor& weights)
    : columns_(weights.size(1)),
      values_(tiled(weights)),
      means_(at::zeros_like(values_)),
      squares_(at::zeros_like(values_)) {}

at::Tensor LongLayer::weights() const {
  return values_.transpose(0, 1).flatten(1).narrow(1, 0, columns_);
}

at::Tensor LongLayer::fit_output(const at::Tensor& code, const at::Tensor& tiled_target,
                                 float scale, const AdamRule& rule) {
  const LayerMemory layer(values_, means_, squares_);
  const std::int64_t samples = code.size(0);
  const at::Tensor dense_code = code.contiguous();
  const at::Tensor tile_errors = at::empty({samples, tile_width}, at::kFloat);
  const float* const factors = dense_code.data_ptr<float>();
  const float* const targets = tiled_target.data_ptr<float>();
  auto* const errors = tile_errors.data_ptr<float>();
  const auto kernel = [=](auto rows, float* sums) {
    alignas(64) std::array<float, tile_width> row{};
    const float* target = targets;
    for (std::int64_t tile = 0; tile < layer.tiles; ++tile) {
      for (std::int64_t sample = 0; sample < samples; ++sample, target += tile_width) {
        rows.combine(layer.row(tile, 0), layer.units, factors + sample * layer.units, 1,
                     row.data());
#pragma omp simd
        for (std::int64_t k = 0; k < tile_width; ++k)
          errors[sample * tile_width + k] = scale * (row[k] - target[k]);
      }
      for (std::int64_t unit = 0; unit < layer.units; ++unit) {
        rows.add_products(errors, samples, layer.row(tile, unit),
                          sums + unit * samples * rows.lanes);
        rows.combine(errors, samples, factors + unit, layer.units, row.data());
        layer.update(tile, unit, row.data(), rule);
      }
    }
  };
  return summed_over_tiles(layer.units, samples, kernel).t();
}

at::Tensor LongLayer::step_and_forward(const at::Tensor& output_gradient,
                                       const at::Tensor& tiled_input,
                                       const at::Tensor& tiled_next_input, const AdamRule& rule) {
  const LayerMemory layer(values_, means_, squares_);
  const std::int64_t samples = tiled_input.size(1);
  const std::int64_t next_samples = tiled_next_input.size(1);
  const at::Tensor dense_gradient = output_gradient.contiguous();
  const float* const factors = dense_gradient.data_ptr<float>();
  const float* const input = tiled_input.data_ptr<float>();
  const float* const next = tiled_next_input.data_ptr<float>();
  const auto kernel = [=](auto rows, float* sums) {
    alignas(64) std::array<float, tile_width> gradient{};
    for (std::int64_t tile = 0; tile < layer.tiles; ++tile) {
      for (std::int64_t unit = 0; unit < layer.units; ++unit) {
        rows.combine(input + tile * samples * tile_width, samples, factors + unit, layer.units,
                     gradient.data());
        layer.update(tile, unit, gradient.data(), rule);
        rows.add_products(next + tile * next_samples * tile_width, next_samples,
                          layer.row(tile, unit), sums + unit * next_samples * rows.lanes);
      }
    }
  };
  return summed_over_tiles(layer.units, next_samples, kernel).t().contiguous();
}

}  // namespace lysis::neural
