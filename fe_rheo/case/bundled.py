"""The cases that come with the package."""

import os
import re
from importlib.resources import files
from pathlib import Path

from fe_rheo.errors import InputError, suggest
from fe_rheo.output.atomic import replacing, writing

_CASES = files("fe_rheo") / "cases"


def bundled_cases() -> dict[str, str]:
    """The title of each case, by name."""
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for file in sorted(_CASES.iterdir(), key=lambda file: file.name)
        if file.name.endswith(".toml")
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
