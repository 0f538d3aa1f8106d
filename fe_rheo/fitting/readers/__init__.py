"""Rheometer files to measurements: sheets → tables → their parts → quantities → sweeps and transients."""
