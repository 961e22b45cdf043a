// A regression that is linear in each of a few clusters of its samples.
#pragma once

#include <array>
#include <vector>

#include "lysis/core/tpetra.hpp"

namespace lysis {

class ClusteredRidge {
 public:
  static constexpr int inputs = 10;
  struct Sample {
    std::array<double, inputs> input;
    double target;
  };

  /// The same samples in the same order give the same fit. With none, it predicts 0.
  explicit ClusteredRidge(std::vector<Sample> samples);

  KOKKOS_INLINE_FUNCTION
  double predict(const double* input) const {
    double z[inputs];
    for (int k = 0; k < inputs; ++k) z[k] = (input[k] - mean_[k]) * inverse_spread_[k];
    const int own = nearest(z, clusters_.data(), clusters_.extent_int(0));
    if (own < 0) return 0;
    const Cluster& cluster = clusters_(own);
    double value = cluster.offset;
    for (int k = 0; k < inputs; ++k) value += cluster.slope[k] * z[k];
    return value < cluster.lowest    ? cluster.lowest
           : value > cluster.highest ? cluster.highest
                                     : value;
  }

  struct Cluster {
    double centre[inputs];
    double slope[inputs];
    double offset;
    /// A line holds only near the targets that it was fitted to.
    double lowest;
    double highest;
  };

  KOKKOS_INLINE_FUNCTION
  static double squared_distance(const double* left, const double* right) {
    double sum = 0;
    for (int k = 0; k < inputs; ++k) sum += (left[k] - right[k]) * (left[k] - right[k]);
    return sum;
  }

  /// -1 if there is none.
  KOKKOS_INLINE_FUNCTION
  static int nearest(const double* point, const Cluster* clusters, int count) {
    int best = -1;
    double least = 0;
    for (int index = 0; index < count; ++index) {
      const double distance = squared_distance(point, clusters[index].centre);
      if (best >= 0 && !(distance < least)) continue;
      best = index;
      least = distance;
    }
    return best;
  }

 private:
  void standardise(std::vector<Sample>& samples);

  double mean_[inputs]{};
  double inverse_spread_[inputs]{};
  Kokkos::View<Cluster*, Device> clusters_;
};

}  // namespace lysis
