import inspect
import re

import pytest

import tvgroup
import tvgroup.datasets
import tvgroup.simulation
from docs.tools.examples import ROOT
from docs.tools.reference import reference_pages

MODULES = (tvgroup, tvgroup.datasets, tvgroup.simulation)
EXPORTED = {name: getattr(module, name) for module in MODULES for name in module.__all__}


@pytest.fixture(scope="module")
def sections():
    """What the committed pages say under each name."""
    pages = (ROOT / "docs" / "reference").glob("*.md")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    _, *parts = re.split(r"^## `(\w+)`$", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def missing_from(section, names):
    lines = re.findall(r"^(?:### .*|\| [^|]*)", section, re.MULTILINE)
    described = set(re.findall(r"`\**(\w+)`", "".join(lines)))
    return {name for name in names if not name.startswith("_")} - described


def test_the_pages_are_what_the_docstrings_say():
    for page, text in reference_pages().items():
        assert page.read_text(encoding="utf-8") == text, "Run `make docs REFRESH=1`."


def test_every_exported_name_has_its_members_and_parameters(sections):
    assert set(EXPORTED) <= set(sections)
    for name, value in EXPORTED.items():
        if inspect.isfunction(value):
            assert not missing_from(sections[name], inspect.signature(value).parameters), name
        elif inspect.isclass(value) and not issubclass(value, Exception):
            members = [*dir(value), *getattr(value, "__dataclass_fields__", ())]
            assert not missing_from(sections[name], members), name


def test_whatever_a_fit_hands_out_is_described(sections):
    res = tvgroup.simulation.paper_design("1.1", 40, 60).model().fit()
    handed = [getattr(res, name) for name in dir(res) if not name.startswith("_")]
    handed += [res.summary(), res.table(), res.cell(1, 1)]
    handed += [res.t_test("r1.g1.x1 = 0"), res.f_test("r1.g1.x1 = 0")]
    ours = [value for value in handed if type(value).__module__.startswith("tvgroup")]
    assert len(ours) > 10
    for value in ours:
        name = type(value).__name__
        assert not missing_from(sections[name], dir(value)), name


def test_the_settings_page_covers_every_option():
    page = (ROOT / "docs" / "how-to" / "settings.md").read_text(encoding="utf-8")
    options = [*inspect.signature(tvgroup.PanelIFEGroupBreak.fit).parameters][1:]
    options += inspect.signature(tvgroup.Settings).parameters
    assert [name for name in options if not re.search(rf"[`(]{name}[`=]", page)] == []
