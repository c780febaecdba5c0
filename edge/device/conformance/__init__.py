"""The conformance suite: calls and samples that are made from a model, to try every path."""
