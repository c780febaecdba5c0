"""The worst case of each public call, as far as a search finds it."""
