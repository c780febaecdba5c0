"""From data sets to a tested model. `experiment` is the whole, and `fit` one model of it."""
