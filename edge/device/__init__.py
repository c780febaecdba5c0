"""Toolchains, emulators, the serial link, cost and power."""
