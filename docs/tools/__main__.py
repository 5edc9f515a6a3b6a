"""Rewrite the reference, and the pages' printed output and pictures: ``python -m docs.tools``."""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path

from docs.tools.examples import ROOT, NeedsDataError, pages, run_page, shows_results
from docs.tools.pictures import pictures_of
from docs.tools.reference import reference_pages


def main() -> int:
    for page, text in reference_pages().items():
        _write(page, text)
    status = 0
    for page in filter(shows_results, pages()):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                run = run_page(page, Path(scratch))
            except NeedsDataError as missing:
                print(f"Left {page.name} as it was: put {missing} in the TVGROUP_DATA folder.")
                status = 1
                continue
            if run.refreshed() != run.text:
                _write(page, run.refreshed())
            for made, place in pictures_of(page, run, Path(scratch)).items():
                shutil.copyfile(made, place)
    return status


def _write(page: Path, text: str) -> None:
    if not page.exists() or page.read_text(encoding="utf-8") != text:
        page.write_text(text, encoding="utf-8")
        print(f"Changed {page.relative_to(ROOT)}")


if __name__ == "__main__":
    sys.exit(main())
