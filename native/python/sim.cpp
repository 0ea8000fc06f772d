// The executor of native/sim/, for wbpr_bench/devices/sim/.
#include <nanobind/stl/array.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "python/arrays.hpp"
#include "sim/launch.hpp"

namespace wbpr {
namespace {

// The bytes are those of a NumPy array whose entries have the layout of T.
template <class T>
std::vector<T> entries(const nb::bytes& bytes) {
  std::vector<T> found(bytes.size() / sizeof(T));
  if (!found.empty()) std::memcpy(found.data(), bytes.data(), found.size() * sizeof(T));
  return found;
}

template <class T>
nb::bytes as_bytes(const std::vector<T>& entries) {
  return nb::bytes(entries.data(), entries.size() * sizeof(T));
}

template <class Function>
std::vector<std::string> names(const std::vector<sim::Named<Function>>& table) {
  std::vector<std::string> found;
  for (const auto& entry : table) found.push_back(entry.name);
  return found;
}

sim::Program load(const nb::bytes& ops, const nb::bytes& constants, u32 entry, u32 register_slots,
                  u32 stack_bytes, u8 most_vectors) {
  sim::Program program{entries<sim::Op>(ops), entries<sim::Constant>(constants), entry,
                       register_slots, stack_bytes};
  const auto table = sim::handlers(std::min(sim::widest_vectors(), sim::Vectors{most_vectors}));
  for (sim::Op& op : program.ops) op.handler = table.at(op.handler_index).function;
  return program;
}

nb::object place(sim::Fault::Place place) {
  if (place.thread == sim::kNowhere) return nb::none();
  const bool returned = place.position == sim::kNowhere;
  return nb::make_tuple(place.thread, returned ? nb::none() : nb::cast(place.position));
}

nb::tuple run(const sim::Program& program, std::array<u32, 3> grid, std::array<u32, 3> block,
              u32 multiprocessors, const nb::bytes& regions, const nb::bytes& bank,
              const nb::bytes& shared, std::optional<u64> seed, bool stale, bool is_profiled,
              double patience, const nb::callable& call_host, const nb::callable& fail) {
  const auto forward_call = [&](sim::Fault::Place at, u64 address, const sim::ReadByte& read) {
    const nb::gil_scoped_acquire held;
    call_host(place(at), address, read);
  };
  const auto check_interrupt = [] {
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  };
  sim::Launch launch{grid,
                     block,
                     multiprocessors,
                     entries<sim::Region>(regions),
                     entries<sim::SharedPart>(shared),
                     seed,
                     stale,
                     is_profiled,
                     patience,
                     forward_call,
                     check_interrupt};
  launch.regions.at(sim::kBank) = {const_cast<char*>(bank.c_str()), bank.size(), 0};
  sim::Outcome outcome;
  try {
    const nb::gil_scoped_release released;
    outcome = sim::run(program, launch);
  } catch (const sim::Fault& fault) {
    fail(fault.kind, place(fault.place), place(fault.other), fault.number);
    throw std::logic_error("`fail` must raise an exception");
  }
  return nb::make_tuple(as_bytes(outcome.intervals), to_numpy(std::move(outcome.warp_steps)),
                        as_bytes(outcome.profile));
}

}  // namespace

void bind_sim(nb::module_& module) {
  module.def("sim_handlers", [] { return names(sim::handlers(sim::Vectors::kPortable)); });
  module.def("sim_atomics", [] { return names(sim::atomics()); });
  nb::class_<sim::Program>(module, "SimProgram")
      .def_static("load", load)
      .def("run", run, nb::arg("grid"), nb::arg("block"), nb::arg("multiprocessors"),
           nb::arg("regions"), nb::arg("bank"), nb::arg("shared"), nb::arg("seed").none(),
           nb::arg("stale"), nb::arg("is_profiled"), nb::arg("patience"), nb::arg("call_host"),
           nb::arg("fail"));
}

}  // namespace wbpr
