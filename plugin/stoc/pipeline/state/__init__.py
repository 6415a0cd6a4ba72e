"""What the service keeps in its state folder, and how it reads that back. See docs/state.md."""
