"""Data sets as downloaded: a module for each layout."""
