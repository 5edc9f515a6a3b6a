"""The file that a run saves to: a header, then one line of JSON for each finished draw."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from tvgroup._errors import TVGroupError

Row: TypeAlias = dict[str, Any]

_FORMAT = "tvgroup monte carlo 1"
_REMEDY = "Choose another path, or delete the file to start afresh."


@dataclass(frozen=True)
class Journal:
    path: Path
    settings: dict[str, str]  # what a run must share with the file to continue it

    def resume(self) -> dict[int, list[Row]]:
        """The draws already saved. Starts the file, or removes a last line that a kill tore."""
        header = _line({"format": _FORMAT, **self.settings})
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                file.seek(0)
                content = file.read()
                if header.startswith(content):
                    file.write(header[len(content) :])
                    return {}
                *lines, torn = content.split(b"\n")
                self._check_header(lines[0] if lines else b"")
                saved = dict(self._parse(line, n) for n, line in enumerate(lines[1:], start=2))
                file.truncate(len(content) - len(torn))
        except OSError as error:
            raise TVGroupError(
                f"Cannot save draws in {self.path}: {error.strerror}. Give the path of a file "
                "that you can write to."
            ) from error
        return saved

    def append(self, draw: int, rows: list[Row]) -> None:
        with self.path.open("ab") as file:
            file.write(_line({"draw": draw, "rows": rows}))
            file.flush()
            os.fsync(file.fileno())

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != _FORMAT:
            raise TVGroupError(f"{self.path} is not a file of saved draws. {_REMEDY}")
        changed = [name for name, value in self.settings.items() if header.get(name) != value]
        if changed:
            raise TVGroupError(
                f"{self.path} holds draws from a run with a different {' and '.join(changed)}, "
                f"which must not be mixed with these. {_REMEDY}"
            )

    def _parse(self, line: bytes, number: int) -> tuple[int, list[Row]]:
        try:
            record = json.loads(line)
            return int(record["draw"]), [dict(row) for row in record["rows"]]
        except (ValueError, KeyError, TypeError) as error:
            raise TVGroupError(
                f"Line {number} of {self.path} is damaged. Delete that line, and its draw will "
                "be made again."
            ) from error


def _line(record: Row) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"
