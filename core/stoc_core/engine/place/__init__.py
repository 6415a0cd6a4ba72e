"""Where a node would go if it were added. Nothing here changes the engine."""
