"""What each labeling sees of the stored graph: the same slots, but fewer nodes and edges."""
