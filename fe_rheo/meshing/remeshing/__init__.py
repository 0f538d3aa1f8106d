"""Making a new mesh of a planar region that has changed its shape."""
