"""The fuzzers. tools/fuzz.py runs them."""
