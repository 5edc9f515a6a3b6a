"""LaTeX that needs only the booktabs package."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection

from tvgroup.results.display.layout import Block, Column, Entry, Facts, Grid, Heading, one_line

_ROOM_AT_SMALL_SIZE = 70  # characters across an upright page of the article class
_SPECIAL = {
    **{char: "\\" + char for char in "&%$#_{}"},
    # After the \\ that ends a row, these would be read as its options.
    **{char: "{" + char + "}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "\N{MINUS SIGN}": "$-$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\geq$",
    "\N{INCREMENT}": r"$\Delta$",
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
}
# pdflatex reads accented Latin letters as they are, but not Greek ones.
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


def _greek_letter(name: str) -> str:
    case = "CAPITAL" if name.istitle() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


_TRANSLATION = str.maketrans(_SPECIAL | {_greek_letter(n): f"$\\{n}$" for n in _GREEK.split()})


def escape(text: str) -> str:
    escaped = unicodedata.normalize("NFC", one_line(text)).translate(_TRANSLATION)
    return re.sub(r"-(?=-)", "-{}", escaped)


def render(blocks: tuple[Block, ...]) -> str:
    """Blocks that follow one another in the running text."""
    lines = [r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\parindent}{0pt}"]
    for block in blocks:
        if block.title:
            lines.append(rf"\textbf{{{escape(block.title)}}}\par\smallskip")
        if isinstance(block, Grid):
            lines += _tabular(block, escape)
        elif isinstance(block, Facts):
            lines.append(r"\begin{tabular}{p{0.23\linewidth}p{0.71\linewidth}}")
            lines += [
                rf"{escape(name)} & \raggedright {escape(text)} \tabularnewline"
                for name, text in block.rows
            ]
            lines.append(r"\end{tabular}")
        else:
            lines += [rf"{escape(line)}\par" for line in block.lines]
        lines.append(r"\par\medskip")
    return "\n".join([*lines, r"\endgroup"])


def render_float(grid: Grid, width: int | None, label: str | None, raw: Collection[str]) -> str:
    """A table environment. The texts in `raw` are LaTeX already."""

    def text_of(text: str) -> str:
        return text if text in raw else escape(text)

    lines = [r"\begin{table}[htbp]", r"\centering"]
    if grid.title or label:
        lines.append(rf"\caption{{{text_of(grid.title)}}}")
    if label:
        lines.append(rf"\label{{{label}}}")
    panels = grid.panels(width)
    is_wide = max(panel.width for panel in panels) > _ROOM_AT_SMALL_SIZE
    size, gap = ("footnotesize", 3) if is_wide else ("small", 5)
    lines.append(rf"\{size}\setlength{{\tabcolsep}}{{{gap}pt}}\smallskip")
    for panel in panels:
        lines += [*_tabular(panel, text_of), r"\par\medskip"]
    if grid.notes:
        notes = escape(grid.notes)
        for text in filter(None, raw):
            notes = notes.replace(f": {escape(text)}.", f": {text}.", 1)  # the outcome's label
        lines.append(rf"\parbox{{\linewidth}}{{\footnotesize {notes}}}")
    return "\n".join([*lines, r"\end{table}"])


def _tabular(grid: Grid, text_of: Callable[[str], str]) -> list[str]:
    columns = grid.all_columns
    lines = [rf"\begin{{tabular}}{{{''.join(map(_alignment, columns))}}}", r"\toprule"]
    for headings in grid.heading_rows():
        lines.append(_row([_heading(heading, text_of) for heading in headings]))
        spanning = [heading for heading in headings if heading.underlined]
        lines += [rf"\cmidrule(lr){{{h.start + 1}-{h.start + h.span}}}" for h in spanning]
    for number, (section, row) in enumerate(grid.rows()):
        if section or number == 0:
            lines.append(r"\midrule")
        if section and section.title:
            title = rf"\textit{{{escape(section.title)}}}"
            lines.append(_row([rf"\multicolumn{{{len(columns)}}}{{l}}{{{title}}}"]))
        lines.append(_row([_entry(entry, text_of) for entry in row]))
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _alignment(column: Column) -> str:
    return "l" if column.align_left else "c" if column.centred else "r"


def _heading(heading: Heading, text_of: Callable[[str], str]) -> str:
    text = text_of(heading.text)
    return text if heading.span == 1 else rf"\multicolumn{{{heading.span}}}{{c}}{{{text}}}"


def _entry(entry: Entry, text_of: Callable[[str], str]) -> str:
    if entry.value is None:
        return text_of(entry.text)
    number = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", entry.text)
    return f"${number}{{}}^{{{entry.stars}}}$" if entry.stars else f"${number}$"


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
