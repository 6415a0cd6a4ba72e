"""The long-running service: one thread follows the stream and writes labels back."""
