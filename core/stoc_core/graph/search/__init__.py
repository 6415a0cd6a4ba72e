"""Finds nodes by the words in their keys, captions and properties."""
