"""Seeded properties: spelling changes nothing, and a fault is always a TVGroupError."""

import datetime as dt
import os
import warnings

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tvgroup import PanelIFEGroupBreak, TVGroupError, TVGroupWarning


def seeded(examples):
    return settings(
        max_examples=examples * int(os.environ.get("TVGROUP_EXAMPLES_FACTOR", 1)),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def quarters(years):
    return pd.Series(pd.PeriodIndex.from_ordinals(years - 1990, freq="Q"), years.index)


UNITS = [lambda u: u, lambda u: u + 0.5, lambda u: u.map("é{:03}".format), lambda u: u.astype(str)]
TIMES = [
    lambda t: t * 5.0,
    lambda t: (t - 1989).astype(str),
    quarters,
    lambda t: quarters(t).dt.strftime("Q%q %Y"),
    lambda t: quarters(t).dt.end_time.dt.date,
    lambda t: quarters(t).dt.start_time.astype("category"),
]
NUMBERS = [
    *(lambda v, kind=kind: v.astype(kind) for kind in ("float32", "Float64", object)),
    lambda v: v.astype("float64[pyarrow]"),
    lambda v: v.map(lambda number: "." if np.isnan(number) else f" {number} "),
]


def respelt(draw, frame):
    data = frame.assign(
        id=draw(st.sampled_from(UNITS))(frame.id),
        year=draw(st.sampled_from(TIMES))(frame.year),
        **{name: draw(st.sampled_from(NUMBERS))(frame[name]) for name in ("y", "x", "z")},
    )
    data = data.reindex(range(len(data) + draw(st.integers(0, 2))))
    data = data.sample(frac=1, random_state=draw(st.integers(0, 99)))
    return data.set_index(["id", "year"]) if draw(st.booleans()) else data


def with_holes(draw, frame):
    frame.loc[draw(st.lists(st.integers(0, len(frame) - 1), max_size=4)), "x"] = np.nan
    return frame.drop(draw(st.sets(st.integers(0, len(frame) - 1), max_size=4))).reset_index()


@seeded(60)
@given(st.data())
def test_any_spelling_gives_the_same_panel(make_frame, build, assert_same_panel, data):
    frame = with_holes(data.draw, make_frame(11, 12, data.draw(st.integers(0, 99))))
    formula = "diff(y) ~ lag(x) + center(z):s + I(x > 0)"
    assert_same_panel(build(formula, respelt(data.draw, frame)), build(formula, frame))


def quiet_fit(formula, frame, common=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TVGroupWarning)
        return PanelIFEGroupBreak(formula, frame, "id", "year", common=common).fit(**options)


@seeded(5)
@given(st.data())
def test_any_spelling_and_units_give_the_same_fit(make_frame, data):
    frame = make_frame(20, 30, data.draw(st.integers(0, 99)))
    frame["y"] += frame.x * np.where(frame.year < 2005, 4 * (frame.id % 2), -3)
    frame = with_holes(data.draw, frame)
    scale = data.draw(st.sampled_from([2.0**-20, 1, 2.0**30]))
    rescaled = frame.assign(**{(name := data.draw(st.sampled_from("yxz"))): frame[name] * scale})
    found, expected = (quiet_fit("y ~ x + z", f) for f in (respelt(data.draw, rescaled), frame))
    assert list(found.regimes.n_periods) == list(expected.regimes.n_periods)
    assert found.groups.reset_index(drop=True).equals(expected.groups.reset_index(drop=True))
    np.testing.assert_allclose(found.tvalues, expected.tvalues, rtol=1e-5)


ODD_VALUES = st.sampled_from(
    [
        *(np.nan, None, pd.NA, pd.NaT, np.inf, 0, -1, 2.5, 1e300, 1e-300, 10**30, True, 1j),
        *("", ".", "a", "1,5", "7", "2000q1", "01/02/2000", b"x", (1, 2), [1]),
        *(dt.date(2000, 1, 1), pd.Timestamp("2000-01-01", tz="UTC"), pd.Period("2000Q1")),
    ]
)
TERMS = [
    *("x", "z", "d", "s", "log(w)", "lag(y)", "diff(x, 2)", "x:s", "C(d)", "I(x > 0)", "year"),
    *("standardize(z)", "bs(w, df=3)", "lag(s)", "0", "EntityEffects", "TimeEffects"),
]
formulas = st.lists(st.sampled_from(TERMS), min_size=1, max_size=3).map(" + ".join)


def spoilt(draw, make_frame, most_faults):
    frame = make_frame(draw(st.integers(2, 12)), draw(st.integers(3, 20)), draw(st.integers(0, 9)))
    frame = frame.sample(frac=draw(st.sampled_from([1, 0.9, 0.5])), random_state=0)
    for _ in range(draw(st.integers(0, most_faults))):
        name, odd = draw(st.sampled_from(list(frame))), draw(ODD_VALUES)
        step = draw(st.sampled_from([1000, 7, 2, 1]))
        values = [v if row % step else odd for row, v in enumerate(frame[name])]
        frame[name] = pd.Series(values, frame.index, dtype=object)
    return frame.infer_objects() if draw(st.booleans()) else frame


@seeded(300)
@given(st.data(), formulas)
def test_any_small_frame_gives_a_panel_or_a_refusal(make_frame, build, data, terms):
    frame = spoilt(data.draw, make_frame, 2)
    try:
        prepared = build(f"y ~ {terms}", frame)
    except TVGroupError:
        return
    panel = prepared.panel
    assert np.isfinite(panel.y).all() and np.isfinite(panel.x).all()
    assert panel.mask.any(axis=0).all() and panel.mask.any(axis=1).all()
    assert not panel.x[:, ~panel.mask].any()
    assert (prepared.labels.row_units >= 0).sum() == panel.mask.sum()


@seeded(200)
@given(st.lists(st.sampled_from([*TERMS, *"+-*/:~()|^.,'[ 12", "**", "lag(", "C("]), max_size=6))
def test_any_formula_gives_a_panel_or_a_refusal(make_frame, build, pieces):
    try:
        prepared = build("y ~ " + "".join(pieces), make_frame())
    except TVGroupError:
        return
    assert len(prepared.labels.terms) == prepared.panel.n_slopes > 0


FIT_OPTIONS = st.fixed_dictionaries(
    {
        "method": st.sampled_from(["refined", "paper"]),
        "n_breaks": st.sampled_from([0, 1, "auto"]),
        "n_groups": st.sampled_from(["auto", 1, 2]),
        "n_factors": st.sampled_from(["auto", 0, 1]),
    }
)


@seeded(60)
@given(st.data(), formulas, FIT_OPTIONS, st.sampled_from([None, "w"]))
def test_any_small_frame_gives_results_or_a_refusal(make_frame, data, terms, options, common):
    frame = spoilt(data.draw, make_frame, data.draw(st.sampled_from([0, 0, 1])))
    try:
        results = quiet_fit(f"y ~ {terms}", frame, common, **options)
    except TVGroupError:
        return
    # A slope that a group cannot identify is NaN, and then a warning gives the reason.
    identified = results.params.notna()
    assert identified.all() or results.warnings
    assert np.isfinite(results.params[identified]).all()
    assert np.isfinite(results.bse[identified]).all()
    assert str(results.summary())
