# A stand-in for Zephyr's CMake package. As there, the options are those of prj.conf and of the
# board's file, and then those of the command line, which here are the list OPTIONS.
enable_language(C)

file(GLOB option_files prj.conf boards/${BOARD}.conf)
set(options CONFIG_SYS_CLOCK_TICKS_PER_SEC=32768)
foreach(path ${option_files})
  file(STRINGS ${path} lines REGEX "^CONFIG_")
  list(APPEND options ${lines})
endforeach()
set(header "")
foreach(option ${options} ${OPTIONS})
  string(REGEX MATCH "([^=]*)=(.*)" option ${option})
  set(name ${CMAKE_MATCH_1})
  string(REGEX REPLACE "^y$" 1 ${name} ${CMAKE_MATCH_2})
  string(APPEND header "#undef ${name}\n#define ${name} ${${name}}\n")
endforeach()
file(WRITE ${CMAKE_BINARY_DIR}/autoconf.h ${header})

function(zephyr_get)
endfunction()
function(zephyr_library_named)
endfunction()
function(zephyr_library_sources)
  target_sources(module PRIVATE ${ARGN})
endfunction()
function(zephyr_include_directories)
  target_include_directories(module PUBLIC ${ARGN})
endfunction()

add_library(module STATIC)
set(ZEPHYR_CURRENT_MODULE_DIR ${ZEPHYR_EXTRA_MODULES})
add_subdirectory(${ZEPHYR_EXTRA_MODULES} module)

add_library(kernel STATIC ${CMAKE_CURRENT_LIST_DIR}/kernel.c ${CMAKE_CURRENT_LIST_DIR}/flash.c
                          ${CMAKE_CURRENT_LIST_DIR}/radio.c)
target_include_directories(kernel PUBLIC ${CMAKE_CURRENT_LIST_DIR}/include ${CMAKE_BINARY_DIR})
target_compile_options(kernel PUBLIC -Wall -Werror)
target_link_libraries(kernel module)

add_executable(app)
target_compile_definitions(app PRIVATE edge_queue_put=counted_queue_put)
target_link_libraries(app kernel)
