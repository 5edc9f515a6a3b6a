import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tvgroup import TVGroupError
from tvgroup.data.design import Design

FORMULA = "y ~ lag(x, k) + center(z):C(s, Sum) + bs(w, df=4) + root(w / w.mean())"
VARIABLES = {"k": 2, "root": np.cbrt}


def reloaded(prepared):
    state = json.loads(json.dumps(prepared.design.to_state(), allow_nan=False))
    return Design.from_state(state, prepared.labels)


@pytest.fixture
def data(make_frame):
    frame = make_frame(10, 12)
    frame.loc[30, "z"] = np.nan
    frame.loc[frame.id == 10, ["y", "s"]] = np.nan, "unused"
    return frame


@pytest.fixture
def prepared(data, build):
    return build(FORMULA, data, dict(VARIABLES), common="standardize(d)")


@pytest.mark.parametrize(
    "restore", [lambda p: p.design, reloaded, lambda p: pickle.loads(pickle.dumps(p)).design]
)
@pytest.mark.parametrize("query", ["id > 0", "id in (2, 3)"])
def test_rebuilds_the_estimation_rows(data, prepared, restore, query):
    new = data.query(query).drop(columns="y").sample(frac=1, random_state=0)
    rows = restore(prepared).evaluate(new)
    used = prepared.labels.row_units[new.index] >= 0
    np.testing.assert_array_equal(np.isfinite(rows.x).all(axis=0), used)
    np.testing.assert_array_equal(prepared.labels.entities[rows.units[used]], new.id[used])
    for found, grids in ((rows.x, prepared.panel.x), (rows.common, prepared.panel.common)):
        np.testing.assert_allclose(found[:, used], grids[:, rows.units, rows.periods][:, used])
    assert rows.index.equals(new.index)


def test_lags_look_within_the_new_rows(frame, build):
    new = frame.query("id == 2 and year in (1993, 1994, 1996)").assign(x=[1.0, 2.0, 3.0])
    rows = build("y ~ lag(x)", frame).design.evaluate(new.astype(str).set_index(["id", "year"]))
    np.testing.assert_array_equal(rows.x, [[np.nan, 1, np.nan]])
    assert (rows.units.tolist(), rows.periods.tolist()) == ([1, 1, 1], [2, 3, 5])


def test_scenarios_for_one_cell(frame, build):
    new = {"id": 3, "year": 1995, "x": [1.0, 2.0], "s": "c"}
    rows = build("y ~ x + s", frame).design.evaluate(new)
    np.testing.assert_array_equal(rows.x, [[1, 2], [0, 0], [1, 1]])


def test_later_changes_to_variables_change_nothing(frame, build):
    chosen = ["a"]
    design = build("y ~ s.isin(chosen)", frame, {"chosen": chosen}).design
    chosen.append("b")
    np.testing.assert_array_equal(design.evaluate(frame).x[0], frame.s == "a")


def test_a_date_learnt_from_the_data_is_kept(frame, build):
    data = frame.assign(date=pd.to_datetime(frame.year.astype(str)))
    prepared = build("y ~ x:I((date - date.min()).dt.days)", data)
    new = data[data.year == 1991]
    np.testing.assert_array_equal(reloaded(prepared).evaluate(new).x[0], 365 * new.x)


def test_works_in_a_fresh_process(data, prepared, tmp_path):
    file = tmp_path / "model.pickle"
    file.write_bytes(pickle.dumps((prepared, data)))
    script = (
        "import pickle, sys, numpy; p, data = pickle.load(open(sys.argv[1], 'rb'));"
        "print(numpy.nansum(p.design.evaluate(data).x))"
    )
    output = subprocess.check_output([sys.executable, "-c", script, file], text=True)
    assert float(output) == pytest.approx(np.nansum(prepared.design.evaluate(data).x))


def test_a_lost_function_is_refused_at_prediction_only(frame, build):
    prepared = build("y ~ log(x)", frame, {"log": lambda v: v**2})
    np.testing.assert_array_equal(prepared.design.evaluate(frame).x[0], frame.x**2)
    for design in (reloaded(prepared), pickle.loads(pickle.dumps(prepared.design))):
        with pytest.raises(TVGroupError, match="your own 'log'"):
            design.evaluate(frame)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda f: f.assign(id=f.id + 1), "1 unit outside the estimation sample: 11"),
        (lambda f: f.assign(year=f.year + 1), r"\(1992 to 2001\): 2002"),
        (lambda f: f[f.year == 1990], "No row of the new data"),
        (lambda f: f.assign(s="q"), "levels that the estimation data lack: q"),
        (lambda f: f.assign(x="high"), "held numbers"),
        (lambda f: f.assign(x=np.inf), "infinite"),
        (lambda f: f.assign(w=f.w * 2), "bs"),
        (lambda f: f.drop(columns="z"), "no column 'z'"),
        (lambda f: f.drop(columns="id"), "no column 'id'"),
        (lambda f: f.iloc[[5, 5]], "duplicate"),
    ],
)
def test_refusals(data, prepared, change, expected):
    with pytest.raises(TVGroupError, match=expected):
        prepared.design.evaluate(change(data))


def test_a_damaged_state_is_refused(prepared):
    with pytest.raises(TVGroupError, match="damaged"):
        Design.from_state({**prepared.design.to_state(), "domain": {}}, prepared.labels)
