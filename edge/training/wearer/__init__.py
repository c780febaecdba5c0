"""What `edge personalize` does: more trees, for one wearer."""
