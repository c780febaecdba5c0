"""Current and battery life, estimated or measured."""
