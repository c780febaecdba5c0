"""Live EEG from other people's hardware, run through the core on the host."""
