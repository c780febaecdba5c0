"""Errors, messages and safe output, for every other folder."""
