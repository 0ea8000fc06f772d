// The bindings of the solvers, and of the graph code that they and the kernels' host side use.
#include <nanobind/stl/array.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include "cpu/flow/dynamic_flow.hpp"
#include "cpu/flow/max_flow.hpp"
#include "cpu/matching/matching.hpp"
#include "graph/layouts.hpp"
#include "graph/recovery.hpp"
#include "graph/search.hpp"
#include "python/arrays.hpp"
#include "support/copy.hpp"
#include "support/floats.hpp"

namespace wbpr {
namespace {

// Calls work(team) with the GIL released. `threads` is a wbpr_bench.solvers.contract.Threads. A
// Python signal handler that raises stops the work.
template <class Work>
auto without_gil(nb::handle threads, Work work) {
  const auto interrupted = [] {
    const nb::gil_scoped_acquire gil;
    return PyErr_CheckSignals() != 0;
  };
  const int count = nb::cast<int>(threads.attr("count"));
  const size_t grain = nb::cast<size_t>(threads.attr("grain"));
  const bool may_rest = nb::cast<bool>(threads.attr("may_rest"));
  try {
    const nb::gil_scoped_release no_gil;
    Team team(count, grain, interrupted, may_rest);
    return work(team);
  } catch (const Interrupted&) {
    throw nb::python_error();
  }
}

// The owner keeps the array alive, and has checked that no id is negative.
const u32* ids(nb::handle owner, const char* name) {
  return reinterpret_cast<const u32*>(
      nb::cast<Vector<const std::int32_t>>(owner.attr(name), false).data());
}

u32 number(nb::handle owner, const char* name) { return nb::cast<u32>(owner.attr(name)); }

Network view_arcs(nb::handle graph, u32 source = kNone, u32 sink = kNone) {
  const auto capacities = nb::cast<Vector<const i64>>(graph.attr("capacities"), false);
  return {number(graph, "vertices"),
          capacities.size(),
          ids(graph, "tails"),
          ids(graph, "heads"),
          capacities.data(),
          source,
          sink};
}

Network view(nb::handle network) {
  return view_arcs(network, number(network, "source"), number(network, "sink"));
}

Bipartite view_edges(nb::handle graph) {
  return {number(graph, "left_count"), number(graph, "right_count"),
          nb::len(nb::object(graph.attr("left"))), ids(graph, "left"), ids(graph, "right")};
}

// The array that `work` returns with the GIL released.
template <class Work>
auto array_from(Work work) {
  return to_numpy([&] {
    const nb::gil_scoped_release no_gil;
    return work();
  }());
}

// Binds `function` to take a network, a wbpr_bench.solvers.kernels.layouts.Rows and current
// residuals.
template <class Residual, class Function>
void bind_on_csr(nb::module_& module, const char* name, Function function) {
  module.def(
      name,
      [function](nb::handle object, nb::handle rows, Vector<const Residual> residual) {
        const auto words = [&](const char* field) {
          return nb::cast<Vector<const u32>>(rows.attr(field), false).data();
        };
        const Network network = view(object);
        const CsrView<Residual> layout{network.vertices, nb::cast<bool>(rows.attr("reversed")),
                                       words("offsets"), words("heads"),
                                       words("index"),   residual.data()};
        return array_from([&] { return function(network, layout); });
      },
      nb::arg("network"), nb::arg("rows"), nb::arg("residual").noconvert());
}

template <class Residual>
void bind_width(nb::module_& module) {
  bind_on_csr<Residual>(module, "sink_distances", sink_distances<Residual>);
  bind_on_csr<Residual>(module, "read_preflow", read_preflow<CsrView<Residual>>);
}

auto read_linked_preflow(nb::handle object, Vector<const u32> rows, Vector<const u64> arcs,
                         Vector<const u64> residual, u32 position_shift, u32 head_shift) {
  const Network network = view(object);
  const LinkedView layout{rows.data(), arcs.data(), residual.size() ? residual.data() : nullptr,
                          position_shift, head_shift};
  return array_from([&] { return read_preflow(network, layout); });
}

template <class From, class To>
void bind_copy(nb::module_& module, const char* name) {
  module.def(
      name,
      [](Vector<const From> values, nb::handle threads) {
        auto [copy, largest] = without_gil(threads, [&](Team& team) {
          return copy_with_largest<To>(values.data(), values.size(), team);
        });
        return nb::make_tuple(to_numpy(std::move(copy)), largest);
      },
      nb::arg("values").noconvert(), nb::arg("threads"));
}

}  // namespace

void bind_flow(nb::module_& module) {
  nb::exception<CapacityOverflow>(module, "CapacityOverflow", PyExc_OverflowError);

  nb::enum_<FlowMethod>(module, "FlowMethod")
      .value("race", FlowMethod::kRace)
      .value("two_forests", FlowMethod::kTwoForests)
      .value("guided_paths", FlowMethod::kGuidedPaths)
      .value("pseudoflow", FlowMethod::kPseudoflow)
      .value("push_relabel", FlowMethod::kPushRelabel);
  nb::enum_<MatchingMethod>(module, "MatchingMethod")
      .value("race", MatchingMethod::kRace)
      .value("pothen_fan", MatchingMethod::kPothenFan)
      .value("push_relabel", MatchingMethod::kPushRelabel);
  nb::enum_<DirectionChoice>(module, "DirectionChoice")
      .value("scarcer", DirectionChoice::kScarcer)
      .value("forward", DirectionChoice::kForward)
      .value("backward", DirectionChoice::kBackward);

  nb::class_<Tuning>(module, "Tuning")
      .def(nb::init<>())
      .def_rw("flow_method", &Tuning::flow_method)
      .def_rw("matching_method", &Tuning::matching_method)
      .def_rw("direction", &Tuning::direction)
      .def_rw("turn_scale", &Tuning::turn_scale)
      .def_rw("relabel_scale", &Tuning::relabel_scale)
      .def_rw("spare_mib", &Tuning::spare_mib);

  nb::class_<SolvedFlow>(module, "SolvedFlow")
      .def_ro("methods", &SolvedFlow::methods)
      .def_ro("counts", &SolvedFlow::counts)
      .def("value", &SolvedFlow::value)
      .def("source_side",
           [](SolvedFlow& solved, nb::handle threads) {
             return to_numpy(
                 without_gil(threads, [&](Team& team) { return solved.source_side(team); }));
           })
      .def("take_pseudoflow", [](SolvedFlow& solved, nb::handle object, nb::handle threads) {
        const Network network = view(object);
        return to_numpy(without_gil(
            threads, [&](Team& team) { return solved.take_pseudoflow(network, team); }));
      });

  // The caller has checked the ids and the capacities, and lets one thread in at a time.
  nb::class_<DynamicFlow>(module, "DynamicFlow")
      .def("__init__",
           [](DynamicFlow* self, nb::handle object, nb::handle threads, const Tuning& tuning) {
             const Network graph = view_arcs(object);
             without_gil(threads, [&](Team& team) { new (self) DynamicFlow(graph, team, tuning); });
           })
      .def_prop_ro("methods", &DynamicFlow::methods)
      .def("set_capacities",
           [](DynamicFlow& flow, Vector<const std::int32_t> arcs, Vector<const i64> capacities) {
             for (size_t i = 0; i < arcs.size(); ++i) flow.set_capacity(arcs(i), capacities(i));
           })
      .def("solve",
           [](DynamicFlow& flow, const std::vector<u32>& sources, const std::vector<u32>& sinks,
              nb::handle threads) {
             return without_gil(threads,
                                [&](Team& team) { return flow.solve(sources, sinks, team); });
           })
      .def("source_side",
           [](DynamicFlow& flow, nb::handle threads) {
             return to_numpy(
                 without_gil(threads, [&](Team& team) { return flow.source_side(team); }));
           })
      .def("pseudoflow",
           [](const DynamicFlow& flow) { return array_from([&] { return flow.pseudoflow(); }); });

  module.def("whole_units",
             [](Vector<const double> capacities, int exponent, double ceiling, nb::handle threads) {
               return to_numpy(without_gil(threads, [&](Team& team) {
                 return whole_units(capacities.data(), capacities.size(), exponent, ceiling, team);
               }));
             });

  module.def("solve_max_flow", [](nb::handle object, nb::handle threads, const Tuning& tuning) {
    const Network network = view(object);
    return without_gil(threads, [&](Team& team) { return solve_max_flow(network, team, tuning); });
  });

  module.def("solve_matching", [](nb::handle object, nb::handle threads, const Tuning& tuning) {
    const Bipartite graph = view_edges(object);
    Matching matching =
        without_gil(threads, [&](Team& team) { return solve_matching(graph, team, tuning); });
    return nb::make_tuple(matching.size, to_numpy(std::move(matching.ends)), matching.method);
  });

  module.def(
      "matching_side", [](nb::handle object, Vector<const std::int32_t> mates, nb::handle threads) {
        const Bipartite graph = view_edges(object);
        const u32* const partners = reinterpret_cast<const u32*>(mates.data());
        return to_numpy(
            without_gil(threads, [&](Team& team) { return source_side(graph, partners, team); }));
      });

  module.def("match_matrix", [](Vector<const u32> offsets, Vector<const u32> indices, u32 columns,
                                nb::handle threads) {
    const SparseMatrix matrix{u32(offsets.size() - 1), columns, indices.size(), offsets.data(),
                              indices.data()};
    Matching matching =
        without_gil(threads, [&](Team& team) { return solve_matching(matrix, team); });
    return nb::make_tuple(matching.size, to_numpy(std::move(matching.ends)));
  });

  module.def("read_linked_preflow", read_linked_preflow);
  bind_copy<u32, u32>(module, "copy_ids");
  bind_copy<u64, u32>(module, "copy_ids");
  bind_copy<u64, u64>(module, "copy_capacities");

  module.def(
      "balance_flow",
      [](nb::handle object, Vector<i64> flow, nb::handle threads) {
        const Network network = view(object);
        without_gil(threads, [&](Team& team) { balance_flow(network, flow.data(), team); });
      },
      nb::arg("network"), nb::arg("flow").noconvert(), nb::arg("threads"));

  module.def("source_side", [](nb::handle object, Vector<const i64> flow) {
    const Network network = view(object);
    if (flow.size() != network.arcs) throw nb::value_error("the flow must have one entry per arc");
    return array_from([&] { return source_side(network, flow.data()); });
  });

  nb::class_<Searcher>(module, "Searcher")
      .def("__init__",
           [](Searcher* self, nb::handle object) {
             const Network graph = view_arcs(object);
             const nb::gil_scoped_release no_gil;
             new (self) Searcher(graph);
           })
      .def("starts", [](const Searcher& searcher) { return to_numpy(searcher.starts()); })
      .def("farthest", &Searcher::farthest, nb::call_guard<nb::gil_scoped_release>());

  bind_width<u32>(module);
  bind_width<u64>(module);
}

}  // namespace wbpr
