"""Prose as an attribute: telling it from names, and splitting it into words."""
