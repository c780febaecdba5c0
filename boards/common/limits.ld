/* For CMake builds. `edge firmware` checks the same itself, so that it can give both sizes. */
ASSERT(flash_used_end <= flash_end, "The firmware and its model are too large for this board's flash.")
ASSERT(ram_used_end <= ram_end, "The firmware and its model are too large for this board's RAM.")
