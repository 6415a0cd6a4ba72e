"""Reads usual plain messages and records of the plugin straight into columns, without the GIL.

It accepts only what it is sure of, and reports no faults. All else is left to `formats`.
"""
