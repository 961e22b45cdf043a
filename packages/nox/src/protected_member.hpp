// NOX gives an observer no public way to what is reached with this.
#pragma once

namespace lysis {

/// A class derived from a protected member's owner may form a pointer to it, and that pointer
/// serves for any object of the owner. This defines `name(object)`, a reference to `member`.
#define LYSIS_PROTECTED_MEMBER(name, member)                          \
  template <typename Owner>                                           \
  struct name##_door : Owner {                                        \
    static auto pointer() { return &name##_door::member; }            \
  };                                                                  \
  template <typename Owner>                                           \
  auto name(const Owner& object)->decltype(auto) {                    \
    return const_cast<Owner&>(object).*name##_door<Owner>::pointer(); \
  }

}  // namespace lysis
