"""What a model does and costs away from the host."""
