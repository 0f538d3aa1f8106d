"""Rheometer files to measurements: sheets → tables → columns → quantities → experiments."""
