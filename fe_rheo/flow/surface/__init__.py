"""Free surfaces, and the motion of the mesh behind them."""
