"""One reader for each kind of mesh file. `files.read_mesh` chooses among them."""
