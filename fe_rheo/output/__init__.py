"""A run's folder: series, fields, plots and checkpoints."""
