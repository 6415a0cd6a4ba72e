"""What all the engine stands on: compiling, threads, locks, progress and validated settings."""
