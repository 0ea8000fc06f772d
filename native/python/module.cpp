// wbpr_bench._native. Its types are in wbpr_bench/_native.pyi.
#include "python/arrays.hpp"

NB_MODULE(_native, module) {
  wbpr::bind_flow(module);
  wbpr::bind_text(module);
}
