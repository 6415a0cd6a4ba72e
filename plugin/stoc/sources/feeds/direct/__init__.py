"""Changes read straight from the plugin's ring, over Bolt."""
