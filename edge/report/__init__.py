"""Plots, HTML pages and the sentences that sum up a result."""
