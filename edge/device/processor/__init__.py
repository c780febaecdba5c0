"""Building for a processor, running the result in an emulator, and counting its cost."""
