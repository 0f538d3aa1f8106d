"""`checkpoints/sweep.jsonl`: the case, then a line for each finished run, so that a sweep can be resumed."""

import json
import zlib
from pathlib import Path

from fe_rheo.case.definition import Case
from fe_rheo.case.files import case_text
from fe_rheo.output.folder import clear
from fe_rheo.running.identity import check_unchanged, identity
from fe_rheo.support.atomic import GrowingFile, write_text, writing
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Plain

#: A run's `index` and `summary` and, where its curves are drawn, its `trace` and `cycle`.
type Record = Plain


def _line(entry: Plain) -> str:
    text = json.dumps(entry, allow_nan=False)
    return f"[{zlib.crc32(text.encode())}, {text}]\n"


def _entry(line: bytes) -> Plain | None:
    """None for a line that a crash has cut short or damaged."""
    checksum, _, text = line[1:-1].partition(b", ")
    return json.loads(text) if text and checksum == str(zlib.crc32(text)).encode() else None


def _identity(case: Case) -> Plain:
    table = case.as_table()
    sweeps = {str(i): sweep for i, sweep in enumerate(table["sweep"])}
    more = {
        "sweep": sweeps,
        "output.times": table["output"].get("times"),
        "the number of steps": len(case.steps),
    }
    return identity(case) | more


class Journal:
    """Starts the folder anew, or with `resume` takes up its `records`."""

    def __init__(self, folder: Path, case: Case, resume: bool) -> None:
        path, head = folder / "checkpoints" / "sweep.jsonl", _identity(case)
        self.records: list[Record] = []
        if resume and path.is_file():
            with writing(path):
                earlier, *entries = [_entry(line) for line in path.read_bytes().split(b"\n")]
            if earlier is None or "sweep" not in earlier:
                raise InputError(f"cannot resume: '{path}' is damaged. Start again with --overwrite")
            check_unchanged(earlier, head, len(earlier["steps"]))
            self.records = [entry for entry in entries if entry]
        elif resume and any(
            (folder / name).exists() for name in ("summary.json", "series.csv", "sweep.csv", "runs")
        ):
            raise InputError(
                f"cannot resume: '{folder}' has results but no sweep's checkpoint. Use --overwrite"
            )
        else:
            clear(folder)
        with writing(path):
            path.parent.mkdir(exist_ok=True)
            (folder / "summary.json").unlink(missing_ok=True)
        write_text(folder / "case.toml", case_text(case))
        self._file = GrowingFile(path, "".join(map(_line, [head, *self.records])))

    def add(self, records: list[Record]) -> None:
        """Keep the runs that did not fail: the others are tried again."""
        self._file.append(
            "".join(_line(record) for record in records if record["summary"]["status"] != "failed")
        )
        self._file.sync()
