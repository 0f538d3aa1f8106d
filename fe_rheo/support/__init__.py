"""Errors, text, checked tables, compilation, ranks and signals. It knows no rheology."""
