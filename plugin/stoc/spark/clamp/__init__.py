"""CLAMP on Spark. Executors hold the rows of the members, and the driver holds the centres."""
