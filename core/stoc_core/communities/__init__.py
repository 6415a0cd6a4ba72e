"""Lasting community ids, and what became of each."""
