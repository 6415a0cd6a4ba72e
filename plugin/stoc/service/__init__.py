"""The process around a pipeline: its start, its status, its stop, and work done on request."""
