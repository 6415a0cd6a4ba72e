"""Growable containers that hold no Python object per entry."""
