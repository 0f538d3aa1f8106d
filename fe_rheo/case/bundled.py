"""The cases that come with the package."""

import os
import re
from pathlib import Path

from fe_rheo.support.atomic import replacing, writing
from fe_rheo.support.errors import InputError, suggest

# A wheel carries a copy of `demos/` beside this file. In a clone, the folder itself serves.
_CASES = Path(__file__).parent / "demos"
if not _CASES.is_dir():
    _CASES = Path(__file__).parents[2] / "demos"


def bundled_cases() -> dict[str, str]:
    """The title of each case, by name."""
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for file in sorted(_CASES.glob("*.toml"))
    }


def new(name: str, path: str | os.PathLike[str] | None = None) -> Path:
    """Write out a bundled case, with the files that it names beside it. Overwrites nothing."""
    name = name.lower().removesuffix(".toml")
    if name not in (known := bundled_cases()):
        raise InputError(f"there is no bundled case '{name}'. {suggest(name, known)}")
    target = Path(path or f"{name}.toml")
    target = target / f"{name}.toml" if target.is_dir() else target
    text = (_CASES / f"{name}.toml").read_bytes()
    needed = re.findall(r'^file = "(.+?)"', text.decode(), re.MULTILINE)
    contents = {target.parent / file: (_CASES / file).read_bytes() for file in needed} | {target: text}
    with writing(target):
        for file, data in contents.items():
            if file.exists() and (file == target or file.read_bytes() != data):
                raise InputError(f"'{file}' exists already. Move it, or choose another place with --out")
        target.parent.mkdir(parents=True, exist_ok=True)
    for file, data in contents.items():
        with replacing(file) as stream:
            stream.write(data)
    return target
