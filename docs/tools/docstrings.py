"""A numpydoc docstring as Markdown."""

from __future__ import annotations

import re
import textwrap

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_TABLES = {"Parameters": "Parameter", "Attributes": "Attribute"}
_OUTCOMES = ("Returns", "Raises", "Warns")


def sections(docstring: str) -> dict[str, str]:
    """By heading; the opening text is under ""."""
    opening, *rest = _HEADING.split(docstring)
    return {"": opening.strip()} | dict(zip(rest[::2], map(str.strip, rest[1::2]), strict=True))


def entries(section: str) -> list[tuple[str, str, str]]:
    """The names, type and description of each entry."""
    found = []
    for entry in filter(None, re.split(r"\n(?=\S)", section)):
        head, _, body = entry.partition("\n")
        names, _, kind = head.partition(" : ")
        found.append((names, kind, textwrap.dedent(body).strip()))
    return found


def as_markdown(docstring: str, more_attributes: list[tuple[str, str, str]]) -> list[str]:
    """The blocks of the page. `more_attributes` join those that the docstring lists."""
    parts = sections(docstring)
    if more_attributes:
        parts.setdefault("Attributes", "")
    blocks = [prose(parts.pop(""))]
    for heading, body in parts.items():
        if heading in _TABLES:
            rows = entries(body) + (more_attributes if heading == "Attributes" else [])
            blocks.append(_table(_TABLES[heading], rows))
        elif heading in _OUTCOMES:
            for names, kind, text in entries(body):
                blocks.append(f"**{heading}** `{kind or names}`. {prose(text)}".rstrip())
        elif heading == "Examples":
            blocks.append(f"```pycon\n{body}\n```")
        else:
            blocks.append(f"**{heading}.** {prose(body)}")
    return blocks


def prose(text: str) -> str:
    """Code gets single backticks, and what Markdown would take for markup outside it is escaped."""
    pieces = text.replace("``", "`").split("`")
    pieces[::2] = [piece.replace("<", "&lt;").replace("*", r"\*") for piece in pieces[::2]]
    return "`".join(pieces)


def _table(title: str, rows: list[tuple[str, str, str]]) -> str:
    lines = [f"| {title} | Type | Meaning |", "|---|---|---|"]
    for names, kind, text in rows:
        cells = (", ".join(f"`{name}`" for name in names.split(", ")), prose(kind), prose(text))
        lines.append(f"| {' | '.join(' '.join(cell.split()) for cell in cells)} |")
    return "\n".join(lines)
