#include "clustered_ridge.hpp"

#include <Teuchos_LAPACK.hpp>
#include <algorithm>
#include <numeric>

#include "lysis/core/views.hpp"

namespace lysis {
namespace {

using Cluster = ClusteredRidge::Cluster;
using Samples = std::vector<ClusteredRidge::Sample>;
constexpr int input_count = ClusteredRidge::inputs;

constexpr std::size_t most_clusters = 32;
constexpr int lloyd_iterations = 5;
/// A small cluster borrows the samples nearest to it, up to this many.
constexpr std::size_t fewest_samples = 4 * static_cast<std::size_t>(input_count);
/// As a share of the inputs' total variance in the cluster.
constexpr double ridge = 1e-4;
/// A prediction may pass the range of its cluster's targets by this share of it.
constexpr double range_margin = 0.25;

/// The k-means++ start of Arthur and Vassilvitskii (2007), with evenly scattered draws.
std::vector<Cluster> first_centres(const Samples& samples) {
  const double golden = (std::sqrt(5.0) - 1) / 2;
  std::vector<Cluster> clusters;
  std::vector<double> distances(samples.size(), HUGE_VAL);
  std::vector<double> sums(samples.size());
  for (std::size_t chosen = 0; chosen < samples.size() && clusters.size() < most_clusters;) {
    double* const centre = clusters.emplace_back().centre;
    std::copy_n(samples[chosen].input.begin(), input_count, centre);
    for (std::size_t k = 0; k < samples.size(); ++k) {
      distances[k] =
          std::min(distances[k], ClusteredRidge::squared_distance(samples[k].input.data(), centre));
    }
    std::partial_sum(distances.begin(), distances.end(), sums.begin());
    const double draw = std::fmod(golden * static_cast<double>(clusters.size()), 1) * sums.back();
    chosen = std::upper_bound(sums.begin(), sums.end(), draw) - sums.begin();
  }
  return clusters;
}

std::vector<std::vector<std::size_t>> members_of(const std::vector<Cluster>& clusters,
                                                 const Samples& samples) {
  std::vector<std::vector<std::size_t>> members(clusters.size());
  for (std::size_t k = 0; k < samples.size(); ++k) {
    members[ClusteredRidge::nearest(samples[k].input.data(), clusters.data(),
                                    static_cast<int>(clusters.size()))]
        .push_back(k);
  }
  return members;
}

ClusteredRidge::Sample mean_of(const Samples& samples, const std::vector<std::size_t>& members) {
  ClusteredRidge::Sample mean{};
  const double share = 1 / static_cast<double>(members.size());
  for (const std::size_t member : members) {
    for (int k = 0; k < input_count; ++k) mean.input[k] += share * samples[member].input[k];
    mean.target += share * samples[member].target;
  }
  return mean;
}

std::vector<std::size_t> nearest_samples(const Cluster& cluster, const Samples& samples) {
  std::vector<std::pair<double, std::size_t>> ranked;
  ranked.reserve(samples.size());
  for (const auto& sample : samples) {
    ranked.emplace_back(ClusteredRidge::squared_distance(sample.input.data(), cluster.centre),
                        ranked.size());
  }
  std::vector<std::size_t> nearest(std::min(fewest_samples, samples.size()));
  std::partial_sort(ranked.begin(), ranked.begin() + static_cast<std::ptrdiff_t>(nearest.size()),
                    ranked.end());
  for (std::size_t k = 0; k < nearest.size(); ++k) nearest[k] = ranked[k].second;
  return nearest;
}

void fit_line(Cluster& cluster, const Samples& samples, const std::vector<std::size_t>& members) {
  const ClusteredRidge::Sample mean = mean_of(samples, members);
  double gram[input_count][input_count]{};
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  for (const std::size_t member : members) {
    auto [input, target] = samples[member];
    for (int k = 0; k < input_count; ++k) input[k] -= mean.input[k];
    for (int k = 0; k < input_count; ++k) {
      for (int other = 0; other < input_count; ++other) gram[k][other] += input[k] * input[other];
      cluster.slope[k] += input[k] * (target - mean.target);
    }
    lowest = std::min(lowest, target);
    highest = std::max(highest, target);
  }
  // The floor serves a cluster whose inputs are all alike.
  double shift = 1e-12;
  for (int k = 0; k < input_count; ++k) shift += ridge * gram[k][k];
  for (int k = 0; k < input_count; ++k) gram[k][k] += shift;
  int status = 0;
  Teuchos::LAPACK<int, double>().POSV('U', input_count, 1, gram[0], input_count, cluster.slope,
                                      input_count, &status);
  if (status != 0) std::fill_n(cluster.slope, input_count, 0);
  cluster.offset =
      mean.target - std::inner_product(mean.input.begin(), mean.input.end(), cluster.slope, 0.0);
  cluster.lowest = lowest - range_margin * (highest - lowest);
  cluster.highest = highest + range_margin * (highest - lowest);
}

}  // namespace

ClusteredRidge::ClusteredRidge(std::vector<Sample> samples) {
  standardise(samples);
  std::vector<Cluster> clusters = first_centres(samples);
  auto members = members_of(clusters, samples);
  for (int iteration = 0; iteration < lloyd_iterations; ++iteration) {
    for (std::size_t index = 0; index < clusters.size(); ++index) {
      if (members[index].empty()) continue;
      std::copy_n(mean_of(samples, members[index]).input.begin(), inputs, clusters[index].centre);
    }
    members = members_of(clusters, samples);
  }
  for (std::size_t index = 0; index < clusters.size(); ++index) {
    const bool is_small = members[index].size() < fewest_samples;
    fit_line(clusters[index], samples,
             is_small ? nearest_samples(clusters[index], samples) : members[index]);
  }
  clusters_ = to_device<decltype(clusters_)>(clusters);
}

void ClusteredRidge::standardise(std::vector<Sample>& samples) {
  const auto count = static_cast<double>(samples.size());
  for (int k = 0; k < inputs; ++k) {
    double variance = 0;
    for (const Sample& sample : samples) mean_[k] += sample.input[k] / count;
    for (const Sample& sample : samples)
      variance += std::pow(sample.input[k] - mean_[k], 2) / count;
    inverse_spread_[k] = std::isnormal(variance) ? 1 / std::sqrt(variance) : 0;
    for (Sample& sample : samples)
      sample.input[k] = (sample.input[k] - mean_[k]) * inverse_spread_[k];
  }
}

}  // namespace lysis
