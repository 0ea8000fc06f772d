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
  native/python/*.cpp native/graph/*.cpp native/cpu/*.cpp native/sim/*.cpp native/text/*.cpp
  native/support/*.cpp)
nanobind_add_module(_native NOMINSIZE NB_SUPPRESS_WARNINGS ${host_sources})
target_link_libraries(_native PRIVATE Threads::Threads)
target_include_directories(_native PRIVATE native)
target_compile_options(_native PRIVATE -Wall -Wextra ${extra_flags})
target_link_options(_native PRIVATE ${extra_flags})
# The executor rounds each operation as PTX says, and reuses registers for values of any type.
set_source_files_properties(native/sim/arithmetic.cpp native/sim/launch.cpp PROPERTIES
  COMPILE_OPTIONS "-ffp-contract=off;-fno-math-errno;-fno-strict-aliasing")

# A hash of each part's sources and of how they are built, so that an edit of one part does not make
# `run` measure the others again.
foreach(part cpu graph sim)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS native/${part}/*.?pp native/support/*.?pp
    native/python/*.?pp)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  set(hash "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION} ${CMAKE_BUILD_TYPE}")
  string(APPEND hash " ${CMAKE_CXX_FLAGS} ${WBPR_FLAGS}")
  foreach(file IN LISTS files CMAKE_CURRENT_LIST_FILE)
    file(SHA256 "${file}" own)
    string(SHA256 hash "${hash} ${own}")
  endforeach()
  set_property(SOURCE native/python/module.cpp APPEND PROPERTY
    COMPILE_DEFINITIONS "WBPR_CODE_${part}=\"${hash}\"")
endforeach()

install(TARGETS _native LIBRARY DESTINATION wbpr_bench)
install(DIRECTORY cuda configs DESTINATION wbpr_bench/data)
