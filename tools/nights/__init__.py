"""A simulator of bad nights. tools/bad_nights.py runs it, and docs/trust.md has its promises."""
