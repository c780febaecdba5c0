"""Made-up patients, to exercise the method."""
