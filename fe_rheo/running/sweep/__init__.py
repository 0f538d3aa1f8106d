"""Sweeps: one case, run for each value of one or several of its keys."""

from fe_rheo.running.sweep.execution import run_sweep

__all__ = ["run_sweep"]
