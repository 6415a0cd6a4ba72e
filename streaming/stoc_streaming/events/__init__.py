"""The journal of the events that applications follow, and their way into Kafka."""
