import tracemalloc

import numpy as np
import pandas as pd
import pytest

from tvgroup.data.prepare import prepare


def test_a_clean_panel_has_nothing_to_report(frame, build):
    prepared = build("y ~ x", frame, missing="raise")
    assert (prepared.cautions, prepared.labels.notes) == ((), ())
    np.testing.assert_array_equal(prepared.panel.x[0], frame.pivot(index="id", columns="year").x)


def test_leading_periods_go_without_a_caution(frame, build):
    prepared = build("diff(y) ~ lag(diff(x), 2)", frame, missing="raise")
    assert prepared.labels.periods[0] == 1993
    assert prepared.cautions == ()
    assert prepared.labels.notes == (
        "Lags and differences use up 3 periods at each unit's start (18 rows).",
    )


def test_late_entry_is_noted_without_a_caution(frame, build, refusal):
    prepared = build("y ~ lag(x)", frame[4:])
    assert prepared.cautions == ()
    assert "62 of 66 cells" in prepared.labels.notes[-1]
    assert "4 cells missing, first id 1, year 1991" in refusal(
        "y ~ lag(x)", frame[4:], missing="raise"
    )


def test_missing_values_are_counted(frame, build, refusal):
    frame.loc[frame.id == 2, "y"] = np.nan
    frame.loc[(frame.year == 1995) | (frame.index == 0), "x"] = np.nan
    prepared = build("y ~ x", frame)
    [caution] = prepared.cautions
    assert "18 of 72 rows with missing values (y: 12, x: 7), first at id 1, year 1990" in caution
    notes = " ".join(prepared.labels.notes)
    for fact in ("18 of 72", "unit with no usable row: 2.", "row: 1995.", "1 gap, after 1994"):
        assert fact in notes
    panel = prepared.panel
    assert panel.mask.shape == (5, 11)
    assert (panel.mask[0, 0], panel.y[0, 0], panel.x[0, 0, 0]) == (False, 0, 0)
    assert "18 of 72" in refusal("y ~ x", frame, missing="raise")


def test_rows_without_a_unit_are_reported(frame, build, refusal):
    frame["id"] = frame.id.where(frame.id != 2)
    [caution] = build("y ~ x", frame).cautions
    assert "12 rows with a missing id or year (index 12, 13" in caution
    assert "missing id" in refusal("y ~ x", frame, missing="raise")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda f: f[f.id == 3], "only one unit"),
        (lambda f: f.assign(y=f.y.where(f.id == 3)), "only one unit"),
        (lambda f: f[f.year < 1992], "At least 3 periods"),
        (lambda f: f.assign(x=np.nan), "x is missing in every row"),
        (lambda f: f.assign(x=f.x.where(f.d == 1), y=f.y.where(f.d == 0)), "No row is usable"),
    ],
)
def test_too_little_data(frame, refusal, change, expected):
    assert expected in refusal("y ~ x", change(frame))


def peak_bytes(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_nearly_empty_grid_is_refused_without_being_allocated(refusal):
    rows = np.arange(400_000)
    data = pd.DataFrame({"id": rows // 2, "year": rows % 5000, "y": 1.0, "x": 2.0})
    message, peak = peak_bytes(lambda: refusal("y ~ lag(x)", data))
    assert "400,000 rows" in message and "200,000 units by 5,000 periods" in message
    assert peak < 5 * data.memory_usage().sum()


def test_the_size_limit(refusal):
    rows = np.arange(2_600_000, dtype=np.int32)
    data = pd.DataFrame({"id": rows // 52, "year": rows % 1001}).assign(y=True, x=True)
    assert "50,050,000 cells; the limit is 50,000,000" in refusal("y ~ x", data)


def test_memory_is_a_few_times_the_arrays(make_frame, build):
    data = make_frame(2000, 100)[["id", "year", "y", "x", "z"]]
    prepared, peak = peak_bytes(lambda: build("y ~ x + z", data))
    assert peak < 5 * (prepared.panel.y.nbytes + prepared.panel.x.nbytes)


@pytest.mark.parametrize(
    ("file", "entity", "formula", "shape", "first"),
    [
        ("cigar", "state", "diff(log(sales)) ~ diff(log(price / cpi))", (46, 29), 64),
        ("savings", "country", "saving ~ lagsaving + cpi + interest + gdp", (56, 15), 1),
        ("divorce48", "st", "div_rate_rev01 ~ unilateral + EntityEffects", (48, 33), 1956),
        ("democracy", "country", "fhpolrigaug ~ lag(fhpolrigaug) + lag(lrgdpch)", (150, 10), 1955),
        ("pwt", "isocode", "diff(log(rgdpna / emp)) ~ diff(log(rnna / emp)) + hc", (144, 69), 1951),
    ],
)
def test_real_panels(data_dir, file, entity, formula, shape, first):
    prepared = prepare(formula, pd.read_csv(data_dir / f"{file}.csv"), entity, "year")
    prepared.check_factor_identified()
    assert (prepared.panel.y.shape, prepared.labels.periods[0]) == (shape, first)


def test_raw_house_prices(data_dir):
    names = ["quarter", "msa", "region", "cpi", "hp", "pop", "pipc"]
    data = pd.read_csv(data_dir / "data_main_no_header.csv", header=0, names=names)
    prepared = prepare("diff(log(hp / cpi)) ~ diff(log(pipc / cpi))", data, "msa", "quarter")
    assert (prepared.panel.y.shape, prepared.labels.periods[0]) == ((377, 159), "1975q2")
    assert list(prepared.memberships("region").names[0]) == list(range(1, 9))
