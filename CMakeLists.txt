cmake_minimum_required(VERSION 3.18)
project(wbpr_bench LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(WBPR_FLAGS "" CACHE STRING "Extra flags for our own sources, such as -Werror or a sanitizer")
separate_arguments(extra_flags UNIX_COMMAND "${WBPR_FLAGS}")

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE host_sources CONFIGURE_DEPENDS
  native/python/*.cpp native/graph/*.cpp native/cpu/*.cpp native/text/*.cpp)
nanobind_add_module(_native NOMINSIZE NB_SUPPRESS_WARNINGS ${host_sources})
target_link_libraries(_native PRIVATE Threads::Threads)

# The `sim` device: every kernel in cuda/, compiled as C++ against the executor.
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS cuda/*.cu)
set_source_files_properties(${kernels} PROPERTIES LANGUAGE CXX COMPILE_OPTIONS "-xc++")
add_library(wbpr_sim MODULE native/sim/executor.cpp ${kernels})
target_compile_definitions(wbpr_sim PRIVATE WBPR_SIM)
target_include_directories(wbpr_sim PRIVATE cuda)
# A fiber switch is a jump that control-flow protection would refuse.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64")
  target_compile_options(wbpr_sim PRIVATE -fcf-protection=none)
endif()

foreach(target _native wbpr_sim)
  target_include_directories(${target} PRIVATE native)
  target_compile_options(${target} PRIVATE -Wall -Wextra ${extra_flags})
  target_link_options(${target} PRIVATE ${extra_flags})
endforeach()

install(TARGETS _native wbpr_sim LIBRARY DESTINATION wbpr_bench)
install(DIRECTORY cuda configs DESTINATION wbpr_bench/data)
