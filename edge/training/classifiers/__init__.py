"""Trees and networks: learning them, and turning them into the core's."""
