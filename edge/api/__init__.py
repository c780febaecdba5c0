"""What `edge` does, as calls. Each command is one of these, and its printing."""
