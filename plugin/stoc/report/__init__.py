"""A result as people read it: the page of `--report`, and the view in a notebook."""
