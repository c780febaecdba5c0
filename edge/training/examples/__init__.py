"""The rows that a classifier learns from, real and made up."""
