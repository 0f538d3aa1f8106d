"""Spaces, points, kernels, and the terms and conditions of the weak form."""
