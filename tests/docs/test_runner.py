import pytest

from docs.tools.examples import NeedsDataError, run_page, same_output

SHOWN = "Break: 1983Q2\n------\n  160  x  0.1185***  -0.000  1.2e-05\n"


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("0.1185", "0.1186", True),
        ("-0.000", " 0.000", True),
        ("1.2e-05", "1.3e-05", True),
        ("------", "-------", True),
        ("0.1185", "0.1187", False),
        ("0.1185", "0.1", False),
        ("0.1185", "-0.1185", False),
        ("0.1185", "nan", False),
        ("e-05", "e-04", False),
        ("160", "161", False),
        ("Q2", "Q3", False),
        ("***", "**", False),
        ("e-05\n", "e-05\nWarnings:\n", False),
    ],
)
def test_only_rounding_is_forgiven(old, new, same):
    assert same_output(SHOWN, SHOWN.replace(old, new)) is same


def test_blocks_share_names_and_only_their_output_is_replaced(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nx = 2\n```\n\n```python\nprint(x + 1)\n```\n\n```text\n4\n```\n\n"
        "Not output:\n\n```text\n5\n```\n"
    )
    run = run_page(page, tmp_path)
    assert [(e.printed, e.shown) for e in run.examples] == [("", None), ("3\n", "4\n")]
    assert run.refreshed() == page.read_text().replace("4", "3")


def test_a_page_that_lacks_its_data_stops_before_downloading(tmp_path, monkeypatch):
    monkeypatch.delenv("TVGROUP_DATA", raising=False)
    monkeypatch.setattr("pooch.create", lambda *args, **kwargs: pytest.fail("a download began"))
    page = tmp_path / "page.md"
    page.write_text("```python\nimport tvgroup.datasets as d\nd.load_house_prices()\n```\n")
    with pytest.raises(NeedsDataError, match="house-price"):
        run_page(page, tmp_path)
