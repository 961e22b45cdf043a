#include "near_null_space.hpp"

#include "lysis/core/views.hpp"

namespace lysis {

RCP<MultiVector> near_null_space_for(const Matrix& matrix, const LinearSetup& setup) {
  if (!setup.near_null_space.is_null()) {
    return Teuchos::rcp(new MultiVector(*setup.near_null_space, Teuchos::Copy));
  }
  const int axes = setup.fields;
  if (setup.coordinates.is_null() || axes == 1 ||
      static_cast<int>(setup.coordinates->getNumVectors()) != axes) {
    return Teuchos::null;
  }
  auto motions = Teuchos::rcp(new MultiVector(matrix.getRowMap(), axes * (axes + 1) / 2));
  const auto place = setup.coordinates->getLocalViewHost(Tpetra::Access::ReadOnly);
  const auto motion = motions->getLocalViewHost(Tpetra::Access::ReadWrite);
  for (int node = 0; node < place.extent_int(0); ++node) {
    int rotation = axes;
    for (int axis = 0; axis < axes; ++axis) {
      motion(node * axes + axis, axis) = 1;
      for (int other = axis + 1; other < axes; ++other, ++rotation) {
        motion(node * axes + axis, rotation) = -place(node, other);
        motion(node * axes + other, rotation) = place(node, axis);
      }
    }
  }
  return motions;
}

}  // namespace lysis
