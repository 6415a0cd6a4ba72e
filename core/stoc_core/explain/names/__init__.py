"""Names for communities: what each could be called, and which name it has among its siblings."""
