"""Putting the Neo4j plugin and its settings into a Neo4j home, and taking them out again."""

from stoc.setup.jar.home import find_jar, install, settings_in, uninstall
from stoc.setup.jar.layout import find_home

__all__ = ["find_home", "find_jar", "install", "settings_in", "uninstall"]
