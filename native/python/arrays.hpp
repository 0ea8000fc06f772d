// Passing arrays between NumPy and C++ without copies.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <type_traits>

namespace wbpr {

namespace nb = nanobind;

template <class T>
using Vector = nb::ndarray<T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

// A NumPy array that owns a Buffer or std::vector.
template <class Container>
nb::object to_numpy(Container container) {
  using T = std::remove_pointer_t<decltype(container.data())>;
  auto* const owned = new Container(std::move(container));
  const nb::capsule owner(owned, [](void* p) noexcept { delete static_cast<Container*>(p); });
  const nb::object array =
      nb::cast(nb::ndarray<nb::numpy, T>(owned->data(), {owned->size()}, owner));
  // nanobind's 64-bit integers arrive as numpy.longlong, which is not the type numpy.int64.
  // Mixing the two makes numpy.add.at thirty times slower.
  return std::is_same_v<T, std::int64_t> ? array.attr("view")("int64") : array;
}

void bind_certificate(nb::module_& module);
void bind_flow(nb::module_& module);
void bind_sim(nb::module_& module);
void bind_small(nb::module_& module);
void bind_text(nb::module_& module);

}  // namespace wbpr
