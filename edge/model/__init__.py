"""Settings, and the model.edge format."""
