// wbpr_bench._native. Its types are in wbpr_bench/_native.pyi.
#include "python/arrays.hpp"

NB_MODULE(_native, module) {
  nanobind::set_leak_warnings(false);       // A result may well be alive when Python exits.
  module.attr("CPU_CODE") = WBPR_CODE_cpu;  // CMakeLists.txt works out these hashes.
  module.attr("GRAPH_CODE") = WBPR_CODE_graph;
  module.attr("SIM_CODE") = WBPR_CODE_sim;
  wbpr::bind_certificate(module);
  wbpr::bind_flow(module);
  wbpr::bind_sim(module);
  wbpr::bind_small(module);
  wbpr::bind_text(module);
}
