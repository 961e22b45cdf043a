// Small pictures of distributed fields. Their size is bounded, whatever the mesh.
#pragma once

#include <string>
#include <vector>

#include "lysis/problems/grid.hpp"

namespace lysis {

/// Values at size x size points that span the unit square.
struct Raster {
  int size = 0;
  std::vector<double> values;

  double& at(int i, int j) { return values[j * size + i]; }
  double at(int i, int j) const { return values[j * size + i]; }
  double coordinate(int index) const { return index / (size - 1.0); }
};

/// A field at the nodes nearest to the points. Collective.
Raster sample_field(const Grid& grid, const Vector& vector, int field);
/// The largest magnitude of any field around each point, so that no peak is lost. Collective.
Raster sample_peaks(const Grid& grid, const Vector& vector);

/// A PNG as a data URL, with `low` to `high` on a colour scale, and y upwards.
std::string image_url(const Raster& raster, double low, double high, bool diverging);
/// The same, transparent except where the raster is positive.
std::string mask_url(const Raster& raster);

/// An SVG path along one contour, in a square of side 1000 with y downwards.
std::string contour_path(const Raster& raster, double level);

}  // namespace lysis
