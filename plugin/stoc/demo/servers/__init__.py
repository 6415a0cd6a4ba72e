"""Throw-away Neo4j and Kafka servers on this machine, for the demo and for tests."""

from stoc.demo.servers.jars import missing_tools
from stoc.demo.servers.java import find_java
from stoc.demo.servers.kafka import LocalKafka
from stoc.demo.servers.neo4j import LocalNeo4j
from stoc.demo.servers.releases import CURRENT, LTS

__all__ = ["CURRENT", "LTS", "LocalKafka", "LocalNeo4j", "find_java", "missing_tools"]
