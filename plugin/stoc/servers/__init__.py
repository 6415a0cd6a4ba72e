"""Throw-away Neo4j and Kafka servers on this machine, for the demo and for tests."""

from stoc.servers.jars import missing_tools
from stoc.servers.java import find_java
from stoc.servers.kafka import LocalKafka
from stoc.servers.neo4j import LocalNeo4j
from stoc.servers.releases import CURRENT, LTS

__all__ = ["CURRENT", "LTS", "LocalKafka", "LocalNeo4j", "find_java", "missing_tools"]
