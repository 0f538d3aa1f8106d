"""Packages that a light install leaves out."""

from importlib.util import find_spec

from fe_rheo.support.errors import InputError


def lacking(package: str, extra: str, purpose: str) -> str | None:
    """What to install for this purpose, if the package is not there."""
    if find_spec(package):
        return None
    return f"{purpose} needs the extra fe-rheo[{extra}]. To add it here: pip install {package}"


def require(package: str, extra: str, purpose: str) -> None:
    """Refuse a purpose for which the package is not there."""
    if advice := lacking(package, extra, purpose):
        raise InputError(advice)
