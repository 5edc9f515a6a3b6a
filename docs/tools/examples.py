"""Run a page's examples, and compare or replace the output that it shows.

Every ``python`` block is an example. A ``text`` block right after one is what it prints.
"""

from __future__ import annotations

import contextlib
import io
import os
import re
import textwrap
import warnings
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt

from tvgroup import TVGroupWarning

ROOT = Path(__file__).parents[2]

_EXAMPLE = re.compile(
    r"^(?P<indent> *)```python\n(?P<code>.*?)^(?P=indent)```$"
    r"(?:\n+```text\n(?P<shown>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)
_DECIMAL = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")
_RULE = re.compile(r"([-=])\1{2,}")


class NeedsDataError(BaseException):
    """Not an Exception, so that an example that records its own failures cannot swallow it."""


@dataclass(frozen=True)
class Example:
    line: int
    printed: str
    shown: str | None
    shown_span: tuple[int, int]


@dataclass(frozen=True)
class Run:
    text: str
    examples: list[Example]
    namespace: dict[str, Any]

    def refreshed(self) -> str:
        """The page, showing what was printed."""
        text = self.text
        for example in reversed(self.examples):
            if example.shown is not None:
                start, end = example.shown_span
                printed = "".join(f"{line.rstrip()}\n" for line in example.printed.splitlines())
                text = text[:start] + printed + text[end:]
        return text


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def has_examples(page: Path) -> bool:
    return "```python" in page.read_text(encoding="utf-8")


def shows_results(page: Path) -> bool:
    text = page.read_text(encoding="utf-8")
    return any(m["shown"] is not None or "![" in text for m in _EXAMPLE.finditer(text))


def run_page(page: Path, folder: Path) -> Run:
    """Run the examples in order, in one namespace, inside `folder`. Nothing is downloaded."""
    text = page.read_text(encoding="utf-8")
    namespace: dict[str, Any] = {"__name__": "__main__"}
    examples = []
    plt.switch_backend("agg")
    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch("tvgroup.datasets._sources._fetch", _refuse_download))
        if folder_of_data := os.environ.get("TVGROUP_DATA"):
            absolute = str(Path(folder_of_data).expanduser().resolve())
            stack.enter_context(mock.patch.dict(os.environ, TVGROUP_DATA=absolute))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", TVGroupWarning)  # the summaries repeat them
        stack.callback(plt.close, "all")
        stack.callback(os.chdir, Path.cwd())
        os.chdir(folder)
        for match in _EXAMPLE.finditer(text):
            line = text.count("\n", 0, match.start("code"))
            if "TVGROUP_DATA" in match["code"] and not folder_of_data:
                raise NeedsDataError("the real panels")
            # The padding makes a traceback point at the page's own line.
            code = compile("\n" * line + textwrap.dedent(match["code"]), str(page), "exec")
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(code, namespace)
            examples.append(Example(line, stream.getvalue(), match["shown"], match.span("shown")))
    return Run(text, examples, namespace)


def same_output(shown: str, printed: str) -> bool:
    """Words and integers must be equal; a decimal may differ by one in its last place.

    That allows for rounding under another numpy or BLAS, and for the padding that it moves.
    """
    first, second = (_DECIMAL.split(_RULE.sub(r"\1", text)) for text in (shown, printed))
    if [words.split() for words in first[::2]] != [words.split() for words in second[::2]]:
        return False
    pairs = zip(map(Decimal, first[1::2]), map(Decimal, second[1::2]), strict=True)
    return all(abs(a - b) <= min(_last_place(a), _last_place(b)) for a, b in pairs)


def _last_place(number: Decimal) -> Decimal:
    return Decimal(10) ** int(number.as_tuple().exponent)


def _refuse_download(source: Any) -> Path:
    raise NeedsDataError(source.title)
