"""Find what pip cannot supply. As root on Debian or Ubuntu, install it; otherwise say how to."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

SOLVER = "every run"
# For each use, the shared libraries that it loads, and their Debian packages.
LIBRARIES = {
    SOLVER: {"libstdc++.so.6": "libstdc++6", "libz.so.1": "zlib1g"},
    "fe-rheo show": {"libEGL.so.1": "libegl1", "libEGL_mesa.so.0": "libegl-mesa0"},
    "Gmsh": {
        "libGL.so.1": "libgl1",
        "libGLU.so.1": "libglu1-mesa",
        "libXcursor.so.1": "libxcursor1",
        "libXft.so.2": "libxft2",
        "libXinerama.so.1": "libxinerama1",
        "libgomp.so.1": "libgomp1",
    },
}


def _loads(library: str) -> bool:
    """In a process of its own, as a graphics driver can crash the one that loads it."""
    command = [sys.executable, "-S", "-c", "import ctypes, sys; ctypes.CDLL(sys.argv[1])", library]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def missing() -> dict[str, list[str]]:
    """The Debian packages that are needed, by use."""
    found = {
        use: [package for library, package in libraries.items() if not _loads(library)]
        for use, libraries in LIBRARIES.items()
    }
    # Mesa loads its software renderer later, from a package that nothing is sure to bring along.
    if found["fe-rheo show"]:
        found["fe-rheo show"].append("libgl1-mesa-dri")
    found["the tests"] = [] if shutil.which("gcc") else ["gcc", "libc6-dev"]
    if not (Path(sysconfig.get_path("include")) / "Python.h").exists():
        found["the tests"].append(f"python{sysconfig.get_python_version()}-dev")
    return {use: packages for use, packages in found.items() if packages}


def main() -> int:
    """The status is 2 only if nothing can run."""
    needed = missing()
    if needed and os.geteuid() == 0 and shutil.which("apt-get"):
        packages = [package for packages in needed.values() for package in packages]
        print("installing", *packages, flush=True)
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        for command in (["update"], ["install", "--yes", "--no-install-recommends", *packages]):
            subprocess.run(["apt-get", "-qq", *command], env=quiet, check=False)
        needed = missing()
    for use, packages in needed.items():
        print(
            f"{'error' if use == SOLVER else 'warning'}: system packages for {use} are missing. "
            f"On Debian or Ubuntu: sudo apt-get install {' '.join(packages)}",
            file=sys.stderr,
        )
    return 2 if SOLVER in needed else 0


if __name__ == "__main__":
    sys.exit(main())
