"""Runs on Spark beside runs on one machine."""
