"""Carrying the material state with the flow."""
