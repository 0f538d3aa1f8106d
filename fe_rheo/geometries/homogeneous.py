"""The 0D geometries: one material point under a uniform velocity gradient."""

from typing import ClassVar

from fe_rheo.geometries.base import Geometry


class Homogeneous(Geometry):
    """`gradient` is L at unit rate. `probes` weigh the stress (xx, yy, zz, xy, yz, xz) into columns."""

    gradient: ClassVar[tuple[tuple[float, ...], ...]]
    probes: ClassVar[dict[str, tuple[float, ...]]]
    tolerance = 2e-8


class SimpleShear(Homogeneous):
    """v = (γ̇ y, 0, 0)."""

    type: str = "simple-shear"
    gradient = ((0, 1, 0), (0, 0, 0), (0, 0, 0))
    probes: ClassVar[dict[str, tuple[float, ...]]] = {
        "stress": (0, 0, 0, 1, 0, 0),
        "n1": (1, -1, 0, 0, 0, 0),
        "n2": (0, 1, -1, 0, 0, 0),
    }


class _Extension(Homogeneous):
    controls = ("rate", "strain", "stress", "sigma_zz")
    probes: ClassVar[dict[str, tuple[float, ...]]] = {
        "stress": (-1, 0, 1, 0, 0, 0),
        "sigma_zz": (0, 0, 1, 0, 0, 0),
    }


class Uniaxial(_Extension):
    """v = ε̇ (−x/2, −y/2, z). A negative rate is biaxial extension."""

    type: str = "uniaxial"
    gradient = ((-0.5, 0, 0), (0, -0.5, 0), (0, 0, 1))


class PlanarExtension(_Extension):
    """v = ε̇ (−x, 0, z)."""

    type: str = "planar-extension"
    gradient = ((-1, 0, 0), (0, 0, 0), (0, 0, 1))
