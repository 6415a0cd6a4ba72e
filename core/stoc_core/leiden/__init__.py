"""Finding the partition of a network that an objective scores highest."""
