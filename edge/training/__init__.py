"""Splits, gate tuning, classifiers, calibration, studies and the simulator."""
