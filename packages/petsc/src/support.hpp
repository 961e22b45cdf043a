// PETSc's objects and error codes, as C++ wants them.
#pragma once

#include <petsc/private/snesimpl.h>

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

#include "lysis/core/views.hpp"

namespace lysis::petsc {

static_assert(std::is_same_v<PetscScalar, double>, "Lysis needs a PETSc on real doubles");

#if PETSC_VERSION_LT(3, 25, 0)
constexpr SNESConvergedReason diverged_not_finite = SNES_DIVERGED_FNORM_NAN;
inline PetscBool& domain_error_of(SNES snes) { return snes->domainerror; }
#else
constexpr SNESConvergedReason diverged_not_finite = SNES_DIVERGED_FUNCTION_NANORINF;
inline PetscBool& domain_error_of(SNES snes) { return snes->functiondomainerror; }
#endif

/// PETSc has already reported it, and wants its code back.
struct PetscFailure : std::runtime_error {
  explicit PetscFailure(PetscErrorCode failure)
      : std::runtime_error("PETSc's error " + std::to_string(failure)), code(failure) {}
  PetscErrorCode code;
};

inline void check(PetscErrorCode code) {
  if (code != 0) throw PetscFailure(code);
}

template <typename Handle>
PetscObject as_object(Handle handle) {
  return reinterpret_cast<PetscObject>(handle);
}

/// What `getter(arguments..., &value)` gives.
template <typename Value, typename Getter, typename... Arguments>
Value get(Getter getter, Arguments... arguments) {
  Value value{};
  check(getter(arguments..., &value));
  return value;
}

template <typename Handle>
bool has_type(Handle handle, std::initializer_list<const char*> types) {
  return std::any_of(types.begin(), types.end(), [&](const char* type) {
    return get<PetscBool>(PetscObjectBaseTypeCompare, as_object(handle), type) == PETSC_TRUE ||
           get<PetscBool>(PetscObjectTypeCompare, as_object(handle), type) == PETSC_TRUE;
  });
}

/// Whether `name` is in the options database, with the solver's prefix.
inline bool is_given(SNES snes, const char* name) {
  PetscObject object = as_object(snes);
  return get<PetscBool>(PetscOptionsHasName, get<PetscOptions>(PetscObjectGetOptions, object),
                        get<const char*>(PetscObjectGetOptionsPrefix, object), name) == PETSC_TRUE;
}

/// A vector that the user has composed with the solver, or null.
inline Vec composed_vector(SNES snes, const char* name) {
  return reinterpret_cast<Vec>(get<PetscObject>(PetscObjectQuery, as_object(snes), name));
}

/// Holds one reference to a PETSc object.
template <typename Handle>
class Owned {
 public:
  explicit Owned(Handle handle = nullptr) : handle_(handle) {}
  Owned(Owned&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  Owned& operator=(Owned&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Owned() { static_cast<void>(PetscObjectDereference(as_object(handle_))); }

  operator Handle() const { return handle_; }  // NOLINT(google-explicit-constructor)

 private:
  Handle handle_;
};

inline Owned<Vec> duplicate(Vec vector) { return Owned<Vec>(get<Vec>(VecDuplicate, vector)); }

inline void copy(Vec from, Vector& to) {
  const auto* values = get<const double*>(VecGetArrayRead, from);
  std::copy_n(values, to.getLocalLength(), write_on_host(to).data());
  check(VecRestoreArrayRead(from, &values));
}

inline void copy(const Vector& from, Vec to) {
  auto* values = get<double*>(VecGetArrayWrite, to);
  std::copy_n(read_on_host(from).data(), from.getLocalLength(), values);
  check(VecRestoreArrayWrite(to, &values));
}

inline RCP<Vector> copy_on(const RCP<const Map>& map, Vec from) {
  auto result = Teuchos::rcp(new Vector(map, false));
  copy(from, *result);
  return result;
}

}  // namespace lysis::petsc
