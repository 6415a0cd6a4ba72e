"""Putting the Neo4j plugin and its settings into a Neo4j home, and taking them out again."""

from stoc.setup.jar.home import find_jar, install, uninstall

__all__ = ["find_jar", "install", "uninstall"]
