import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from tvgroup import TVGroupError
from tvgroup.datasets import load_house_prices


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options}).encode()


def zipped(content, name="abp-data-code/data/data_main.csv"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readme.txt", "notes")
        archive.writestr(name, content)
    return buffer.getvalue()


def workbook(frame):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        pd.DataFrame({"notes": ["none"]}).to_excel(writer, sheet_name="About")
        frame.to_excel(writer, sheet_name="Data", index=False, startrow=2)
    return buffer.getvalue()


def with_thousands(frame, marks=",."):
    swap = str.maketrans(",.", marks)
    numbers = frame.drop(columns="quarter").map(lambda value: f"{value:,}".translate(swap))
    return numbers.assign(quarter=frame["quarter"])


def with_cell(frame, column, value):
    edited = frame.astype(object)
    edited.loc[5, column] = value
    return csv(edited)


RESAVED = {
    "zeros for a header": lambda raw: b"0,0,0,0,0,0,0\n" + csv(raw, header=False),
    "no header": lambda raw: csv(raw, header=False),
    "byte-order mark and CRLF": lambda raw: b"\xef\xbb\xbf" + csv(raw, lineterminator="\r\n"),
    "CR": lambda raw: csv(raw, lineterminator="\r"),
    "UTF-16 with tabs": lambda raw: csv(raw, sep="\t").decode().encode("utf-16"),
    "decimal commas": lambda raw: b"sep=;\n" + csv(raw, sep=";", decimal=","),
    "quoted decimal commas": lambda raw: csv(raw, decimal=",", quoting=1),
    "thousands": lambda raw: csv(with_thousands(raw)),
    "German thousands": lambda raw: csv(with_thousands(raw, ".,"), sep=";"),
    "French thousands": lambda raw: (
        csv(with_thousands(raw, "\u00a0,"), sep=";").decode().encode("cp1252")
    ),
    "three decimals": lambda raw: csv(raw, float_format="%.3f"),
    "single precision": lambda raw: csv(raw.astype({"pipc": "float32"}).astype({"pipc": float})),
    "title and total": lambda raw: b"Prices,,\n\n" + csv(raw) + b",,,,,,\nTotal,,,1,2,3,4\n",
    "shuffled, with an index": lambda raw: csv(raw.sample(frac=1, random_state=0), index=True),
    "columns moved and in capitals": lambda raw: csv(raw.iloc[:, ::-1].rename(columns=str.upper)),
    "quarter first": lambda raw: csv(
        raw.assign(quarter="Q" + raw["quarter"].str[5] + " " + raw["quarter"].str[:4])
    ),
    "zip": lambda raw: zipped(csv(raw)),
    "workbook": workbook,
}
DAMAGED = {
    "empty": (lambda raw: b"", "seven columns"),
    "a web page": (lambda raw: b"<html>Not found</html>", "seven columns"),
    "binary": (lambda raw: np.random.default_rng(0).bytes(5000), "cannot be used"),
    "header only": (lambda raw: csv(raw.head(0)), "has 0 rows"),
    "last row lost": (lambda raw: csv(raw.iloc[:-1]), "479 rows of data, not 480"),
    "last digits lost": (lambda raw: csv(raw)[:-4], "column pipc"),
    "row doubled": (lambda raw: csv(raw.iloc[[1, *range(1, 480)]]), "1975Q2.*repeated"),
    "column lost": (lambda raw: csv(raw.drop(columns="hp")), "lacks hp"),
    "columns swapped": (lambda raw: csv(raw.rename(columns={"hp": "cpi", "cpi": "hp"})), "cpi"),
    "rounded": (lambda raw: csv(raw, float_format="%.1f"), "rounded"),
    "edited": (lambda raw: with_cell(raw, "hp", 1.0), "column hp"),
    "infinite": (lambda raw: with_cell(raw, "hp", np.inf), "column hp"),
    "text": (lambda raw: with_cell(raw, "cpi", "#REF!"), "'#REF!'.*10180 in 1976Q2"),
    "zip cut short": (lambda raw: zipped(csv(raw))[:-100], "cannot be opened"),
    "another zip": (lambda raw: zipped(csv(raw), "other.csv"), "holds none of"),
    "broken workbook": (lambda raw: zipped(b"<", "xl/workbook.xml"), "cannot be opened"),
    "old workbook": (lambda raw: b"\xd0\xcf\x11\xe0" + bytes(100), r"\.xls "),
}


@pytest.mark.parametrize("save", RESAVED.values(), ids=RESAVED)
def test_a_resaved_file_gives_the_same_panel(save, raw, raw_file, tmp_path):
    (tmp_path / "copy").write_bytes(save(raw))
    panel = load_house_prices(tmp_path / "copy")
    assert_frame_equal(panel, load_house_prices(raw_file), check_exact=True)


@pytest.mark.parametrize(("save", "fault"), DAMAGED.values(), ids=DAMAGED)
def test_a_damaged_file_is_refused(save, fault, raw, tmp_path):
    (tmp_path / "copy").write_bytes(save(raw))
    with pytest.raises(TVGroupError, match=f"{fault}.*intact copy"):
        load_house_prices(tmp_path / "copy")


@pytest.mark.parametrize(("growth", "level"), [("pi", "hp"), ("ginc", "pipc")])
def test_growth_is_the_residual_on_seasonal_dummies(growth, level, raw, raw_file):
    area = raw[raw["msacode"] == 10420]
    change = 100 * np.diff(np.log(area[level] / area["cpi"]))
    seasons = np.eye(4)[np.arange(1, 160) % 4]
    expected = change - seasons @ np.linalg.lstsq(seasons, change, rcond=None)[0]
    panel = load_house_prices(raw_file).query("msa == 10420")
    assert_allclose(panel[growth], expected, atol=1e-10)
    assert set(panel["region"]) == {"Great Lakes"}


def test_the_real_panel_is_the_papers(house_prices):
    quarters = pd.period_range("1975Q2", "2014Q4", freq="Q")
    assert house_prices["quarter"].tolist() == 377 * list(quarters)
    assert house_prices["msa"].nunique() == 377
    assert house_prices.notna().all().all()
    boston = house_prices.query("msa == 14460")
    assert set(boston["region"]) == {"New England"}
