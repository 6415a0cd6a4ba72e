"""How good a partition is, by itself and against another."""
