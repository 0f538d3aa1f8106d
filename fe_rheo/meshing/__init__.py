"""From a file or a grid to a tagged mesh. Only `grid` and `sharing` need DOLFINx."""
