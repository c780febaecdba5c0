"""Labels on a patient's clock, and the measures of a predictor or detector."""
