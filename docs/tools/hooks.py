"""MkDocs hooks, so that the pages read in the repository also make a site that works offline."""

from __future__ import annotations

import html
import logging
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert

_LOG = logging.getLogger("mkdocs.hooks")
_LINK = re.compile(r"(?<!!)\[([^]]+)\]\((\.\./[^)#]+)[^)]*\)")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# The converter draws these rightly only under another name.
_SYNONYMS = {
    r"\{aligned\}": "{align*}",
    r"\\arg(?![a-zA-Z])": r"\\operatorname{arg}",
    r"\\[lr]Vert": r"\\|",
    r"\\[lr]vert": "|",
}


def on_page_markdown(markdown: str, page: Any, config: Any, **_: Any) -> str:
    """A link to a file of the repository that the site lacks becomes its path."""
    docs = Path(config["docs_dir"]).resolve()

    def unlinked(link: re.Match[str]) -> str:
        target = (Path(page.file.abs_src_path).parent / link[2]).resolve()
        if docs in target.parents or not target.exists():
            return link[0]
        path = f"`{target.relative_to(docs.parent).as_posix()}`"
        return path if link[1] == path else f"{link[1]} ({path} in the repository)"

    return _LINK.sub(unlinked, markdown)


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """Formulas become MathML, which browsers draw without a script or a downloaded font."""

    def rendered(formula: re.Match[str]) -> str:
        tag, source = formula[1], html.unescape(formula[2])
        for pattern, synonym in _SYNONYMS.items():
            source = re.sub(pattern, synonym, source)
        mathml = convert(source, display="block" if tag == "div" else "inline")
        for command in re.findall(r">(\\[^<]+)<", mathml):
            _LOG.warning("%s: cannot draw %s in %s", page.file.src_uri, command, source)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return _FORMULA.sub(rendered, content)
