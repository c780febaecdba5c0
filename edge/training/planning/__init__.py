"""Who and what is trained on, and what is tested. It looks at labels, never at signals."""
