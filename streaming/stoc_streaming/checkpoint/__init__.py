"""The files of a state folder. docs/maintainers/state-format.md describes them."""
