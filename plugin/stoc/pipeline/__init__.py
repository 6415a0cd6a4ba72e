"""Keeps one graph current: poll, apply, record, write, acknowledge."""
