"""Questions about a database and its server, for setting up and diagnosing. None changes it."""
