"""Which features and classifiers work, in floating point, before choosing for a device."""
