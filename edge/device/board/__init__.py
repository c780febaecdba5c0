"""Firmware for a board, and talking to one."""
