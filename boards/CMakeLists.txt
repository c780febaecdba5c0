# The firmware with arm-none-eabi-gcc. `edge firmware` copies this beside the sources it built:
#
#     cmake -S DIR/source -B build && cmake --build build
cmake_minimum_required(VERSION 3.15)
set(CMAKE_TOOLCHAIN_FILE "${CMAKE_CURRENT_SOURCE_DIR}/common/arm-none-eabi.cmake" CACHE FILEPATH "")
project(firmware C)

set(BOARD "${CMAKE_CURRENT_SOURCE_DIR}/board" CACHE PATH "A board's folder")
set(LIBRARY "${CMAKE_CURRENT_SOURCE_DIR}/library" CACHE PATH "A compiled model")

file(STRINGS "${BOARD}/board.toml" cpu REGEX "^cpu *=")
string(REGEX MATCH "cortex-[a-z0-9]+" cpu "${cpu}")
set(script "${CMAKE_CURRENT_BINARY_DIR}/firmware.ld")
file(WRITE "${script}" "")
file(GLOB radio_map radio/*.ld)
foreach(part "${BOARD}/memory.ld" ${radio_map} common/sections.ld common/limits.ld)
  file(READ "${part}" text)
  file(APPEND "${script}" "${text}")
endforeach()

file(GLOB sources app/*.c common/*.c drivers/*.c radio/*.c "${BOARD}/*.c" "${LIBRARY}/src/*.c")
add_executable(firmware.elf ${sources})
target_include_directories(firmware.elf PRIVATE app common drivers radio "${BOARD}" "${LIBRARY}/include")
target_compile_definitions(firmware.elf PRIVATE EDGE_INFERENCE_HOOK=app_on_classifier)
target_compile_options(firmware.elf PRIVATE -mcpu=${cpu} -mthumb -std=c99 -O2 -g -ffreestanding
  -ffunction-sections -fdata-sections -Wall -Wextra -Wconversion)
target_link_options(firmware.elf PRIVATE -mcpu=${cpu} -mthumb -nostdlib "-T${script}" -Wl,--gc-sections)
target_link_libraries(firmware.elf PRIVATE gcc)
add_custom_command(TARGET firmware.elf POST_BUILD
  COMMAND ${CMAKE_OBJCOPY} -O ihex firmware.elf firmware.hex
  COMMAND ${CMAKE_OBJCOPY} -O binary firmware.elf firmware.bin)
