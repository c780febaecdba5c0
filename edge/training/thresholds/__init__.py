"""Choosing thresholds. `sweep` tries settings on a finished run, and the rest are policies."""
