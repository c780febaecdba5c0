cmake_minimum_required(VERSION 3.15)
project(edge C)

option(EDGE_WERROR "Treat warnings as errors" OFF)

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  add_compile_options(-Wall -Wextra -Wconversion -Wshadow $<$<BOOL:${EDGE_WERROR}>:-Werror>)
endif()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS csrc/src/*.c)
add_library(edge STATIC ${core_sources})
target_include_directories(edge PUBLIC csrc/include)

# The same sources as a shared library, which Python loads through cffi.
if(NOT CMAKE_CROSSCOMPILING)
  list(FILTER core_sources EXCLUDE REGEX "/csrc/src/device/")
  add_library(edge_host MODULE ${core_sources} csrc/batch/batch.c csrc/batch/trace.c)
  target_include_directories(edge_host PRIVATE csrc/include)
  set_target_properties(edge_host PROPERTIES PREFIX "" SUFFIX ".so" WINDOWS_EXPORT_ALL_SYMBOLS ON)
  if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
    target_compile_options(edge_host PRIVATE -fno-semantic-interposition)
  endif()
endif()

if(SKBUILD)
  install(TARGETS edge_host DESTINATION edge/_bundled)
  install(DIRECTORY csrc boards DESTINATION edge/_bundled)
endif()
