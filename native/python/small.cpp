// Checks, copies and solves a small problem in one call. Done step by step from Python, the checks
// and the copies would take several times as long as the solve.
#include <nanobind/stl/unique_ptr.h>

#include <algorithm>

#include "cpu/flow/max_flow.hpp"
#include "python/arrays.hpp"

namespace wbpr {
namespace {

// Of arcs, and of vertices. Past this, Python's part of a call does not matter.
constexpr u64 kMost = 1 << 14;

// An array's memory, if it is a short contiguous vector of signed integers of 32 or 64 bits.
class PlainVector {
 public:
  explicit PlainVector(nb::handle array) {
    if (PyObject_GetBuffer(array.ptr(), &view_, PyBUF_ND | PyBUF_FORMAT) != 0) PyErr_Clear();
  }
  PlainVector(const PlainVector&) = delete;
  ~PlainVector() { PyBuffer_Release(&view_); }

  bool has_size(size_t size) const {
    if (!view_.obj || view_.ndim != 1 || size_t(view_.shape[0]) != size) return false;
    const char* const type = view_.format;  // It has a prefix if it is swapped or not aligned.
    return (type[0] == 'i' || type[0] == 'l' || type[0] == 'q') && type[1] == 0;
  }

  size_t size() const {
    return view_.obj ? view_.len / std::max<Py_ssize_t>(view_.itemsize, 1) : 0;
  }

  // Returns the bitwise or of the entries, in which a negative one sets the top bit.
  template <class To>
  u64 copy_to(To* to) const {
    const auto copy = [&, count = size()](const auto* from) {
      i64 bits = 0;
      for (size_t i = 0; i < count; ++i) {
        to[i] = from[i];
        bits |= from[i];
      }
      return bits;
    };
    return view_.itemsize == 4 ? copy(static_cast<const std::int32_t*>(view_.buf))
                               : copy(static_cast<const i64*>(view_.buf));
  }

 private:
  Py_buffer view_{};
};

// Returns the solver, the value, the number of vertices, and the bytes of the capacities, the tails
// and the heads. Returns None for a problem that is large, unusual or faulty.
nb::object solve_small(nb::handle tail_array, nb::handle head_array, nb::handle capacity_array,
                       u32 source, u32 sink) {
  const PlainVector given_tails(tail_array), given_heads(head_array), given(capacity_array);
  const size_t arcs = given.size();
  if (arcs == 0 || arcs > kMost || source == sink || !given.has_size(arcs) ||
      !given_tails.has_size(arcs) || !given_heads.has_size(arcs)) {
    return nb::none();
  }
  const nb::object copy = nb::steal(PyBytes_FromStringAndSize(nullptr, 16 * arcs));
  if (!copy.is_valid()) throw nb::python_error();
  i64* const capacities = reinterpret_cast<i64*>(PyBytes_AS_STRING(copy.ptr()));
  u32 *const tails = reinterpret_cast<u32*>(capacities + arcs), *const heads = tails + arcs;
  if ((given_tails.copy_to(tails) | given_heads.copy_to(heads) | source | sink) >= kMost ||
      given.copy_to(capacities) >> 63) {
    return nb::none();
  }
  std::int16_t last = std::max(source, sink);  // A maximum of this type can be vectorised.
  for (size_t i = 0; i < 2 * arcs; ++i) last = std::max<std::int16_t>(last, tails[i]);
  std::unique_ptr<SolvedFlow> solved;
  try {
    const nb::gil_scoped_release no_gil;
    Team alone(1, kMost, [] { return false; });
    solved =
        solve_max_flow({u32(last + 1), arcs, tails, heads, capacities, source, sink}, alone, {});
  } catch (const CapacityOverflow&) {
    return nb::none();
  }
  const i64 value = solved->value();
  return nb::make_tuple(std::move(solved), value, last + 1, copy);
}

}  // namespace

void bind_small(nb::module_& module) { module.def("solve_small", solve_small); }

}  // namespace wbpr
