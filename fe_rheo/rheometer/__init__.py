"""The 0D rheometer and its analysis. It needs no DOLFINx."""
