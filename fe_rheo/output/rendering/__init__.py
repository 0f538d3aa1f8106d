"""Pictures of a run's fields, drawn off screen with PyVista. This needs no DOLFINx."""

from fe_rheo.output.rendering.pictures import show

__all__ = ["show"]
