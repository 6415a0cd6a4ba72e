"""The names by which people know nodes. They are shown and searched, and never compared."""
