"""Users' mesh files: reading, checking and subdividing them. This needs no DOLFINx."""
