// The bindings of the certificate's passes. Python has checked the arrays' lengths and the ids.
#include "certificate/totals.hpp"
#include "python/arrays.hpp"
#include "support/buffer.hpp"

namespace wbpr {
namespace {

using Ids = Vector<const std::int32_t>;
using Amounts = Vector<const i64>;
using Flags = Vector<const u8>;

template <class T>
std::span<T> as_span(const Vector<T>& array) {
  return {array.data(), array.size()};
}

nb::object as_int(certificate::Sum sum) {
  return (nb::int_(i64(sum >> 64)) << nb::int_(64)) + nb::int_(u64(sum));
}

nb::tuple flow_totals(Ids tails, Ids heads, Amounts capacities, Amounts flow, Flags side,
                      size_t source, size_t sink) {
  certificate::FlowTotals totals;
  {
    const nb::gil_scoped_release no_gil;
    const Buffer<certificate::Sum> balance(side.size());
    totals = certificate::flow_totals(as_span(tails), as_span(heads), as_span(capacities),
                                      as_span(flow), side.data(), balance, source, sink);
  }
  return nb::make_tuple(totals.infeasible_arc, totals.unbalanced_vertex, as_int(totals.arrived),
                        as_int(totals.cut));
}

nb::tuple matching_totals(Ids left, Ids right, Ids mates, Flags left_cover, Flags right_cover) {
  certificate::MatchingTotals totals;
  {
    const nb::gil_scoped_release no_gil;
    totals = certificate::matching_totals(as_span(left), as_span(right), as_span(mates),
                                          left_cover.data(), right_cover.data());
  }
  return nb::make_tuple(totals.matched_edges, totals.uncovered_edges);
}

}  // namespace

void bind_certificate(nb::module_& module) {
  module.def("flow_totals", flow_totals);
  module.def("matching_totals", matching_totals);
}

}  // namespace wbpr
