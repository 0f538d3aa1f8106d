"""Write the run folders of the unreleased version again: python tests/formats/rewrite_samples.py

Each is a run that SIGTERM stopped half-way. Once a version is released its samples must stay as they are:
a change of format then takes a new version, and a new folder of samples.
"""

import json
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import fe_rheo

SAMPLES = Path(__file__).resolve().parent / "v2"


def stop_half_way(done, _row):
    if done >= 0.6:
        signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    for name in ("remeshed",):
        folder = SAMPLES / f"{name}-run"
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(fe_rheo.Interrupted):
            fe_rheo.run(SAMPLES / f"{name}.toml", folder, progress=stop_half_way)
        (folder / ".lock").unlink(missing_ok=True)
        case = folder / "case.toml"
        case.write_text(case.read_text().replace(str(SAMPLES), ".."))
        print(folder.name, json.loads((folder / "summary.json").read_text())["reason"])
