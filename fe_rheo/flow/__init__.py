"""The finite-element driver."""
