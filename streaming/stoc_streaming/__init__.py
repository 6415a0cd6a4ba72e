"""Wire formats of changes, and the Kafka consumer."""
