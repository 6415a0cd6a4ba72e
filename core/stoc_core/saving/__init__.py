"""An engine as plain values and arrays, and back. See docs/maintainers/state-format.md."""
