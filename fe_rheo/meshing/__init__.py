"""From a file or a grid to a tagged mesh. Only `grid` needs DOLFINx."""
