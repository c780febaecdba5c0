"""Files and data sets, as recordings and seizures."""
