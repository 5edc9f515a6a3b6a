import json
import os
import signal
import subprocess
import sys
import time
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from threadpoolctl import threadpool_info

from tvgroup import Settings, TVGroupError, TVGroupWarning
from tvgroup.simulation import monte_carlo, paper_design

SMALL = partial(paper_design, "1.2", 30, 30)
POSIX = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

# Draws stall once the file holds five, until the gate appears.
SCRIPT = """
import pathlib, time
import numpy as np
from tvgroup.simulation import monte_carlo

def design(seed):
    while len(open("run.jsonl").readlines()) > 5 and not pathlib.Path("gate").exists():
        time.sleep(0.01)
    with open("made", "a") as log:
        print(seed, file=log)
    return np.random.default_rng(seed).random()

frame = monte_carlo(design, 12, fit=abs, score=lambda d, r: {"u": r}, path="run.jsonl")
frame.to_pickle("frame.pkl")
"""


def uniform(seed, scale=1):
    return scale * np.random.default_rng(seed).random()


def run(design=uniform, draws=6, **options):
    return monte_carlo(design, draws, **{"fit": abs, "score": lambda d, r: {"u": r}, **options})


def saved_draws(path):
    return [json.loads(line)["draw"] for line in path.read_text().splitlines()[1:]]


@pytest.fixture(scope="module")
def serial():
    return monte_carlo(SMALL, 3)


@pytest.mark.filterwarnings("ignore::tvgroup.TVGroupWarning")
def test_a_row_is_the_fit_of_its_seed(serial):
    results = SMALL(seed=int(serial["seed"][2])).model().fit()
    assert serial["draw"].tolist() == [0, 1, 2]
    assert serial["error"].isna().all()
    assert serial["sup_f_pvalue"][2] == pytest.approx(results.sup_f.pvalue)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_change_nothing(serial, backend):
    with joblib.parallel_config(backend=backend):
        assert_frame_equal(monte_carlo(SMALL, 3, n_jobs=2), serial, check_exact=True)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_backend_that_cannot_stream_changes_nothing(serial):
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert_frame_equal(monte_carlo(SMALL, 3), serial, check_exact=True)


def test_a_dask_cluster_changes_nothing(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    )
    with cluster, distributed.Client(cluster), joblib.parallel_config(backend="dask"):
        frame = monte_carlo(SMALL, 3, path=tmp_path / "run.jsonl")
        workers = run(score=lambda d, r: {"pid": os.getpid()})
    assert_frame_equal(frame, serial, check_exact=True)
    assert os.getpid() not in workers["pid"].tolist()


def test_draws_use_one_thread():
    frame = run(score=lambda d, r: {"n": max(pool["num_threads"] for pool in threadpool_info())})
    assert (frame["n"] == 1).all()


def test_fit_options_reach_the_fit():
    frame = monte_carlo(SMALL, 1, fit={"n_groups": 3, "n_breaks": 0})
    assert frame.loc[0, ["n_groups_1", "n_breaks"]].tolist() == [3, 0]


def test_a_run_extends_and_shrinks(tmp_path):
    path = tmp_path / "new" / "run.jsonl"
    run(draws=3, path=path)
    assert_frame_equal(run(draws=6, path=path), run(draws=6), check_exact=True)
    assert_frame_equal(run(draws=2, path=path), run(draws=2), check_exact=True)
    assert saved_draws(path) == list(range(6))


@pytest.mark.parametrize("kept", [0, 10, -20, -1])
def test_a_torn_line_is_made_again(tmp_path, kept):
    path = tmp_path / "run.jsonl"
    whole, content = run(path=path), path.read_bytes()
    path.write_bytes(content[:kept])
    assert_frame_equal(run(path=path), whole, check_exact=True)
    assert path.read_bytes() == content


@POSIX
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_run_resumes_with_nothing_lost_or_repeated(tmp_path, stop):
    path, command = tmp_path / "run.jsonl", [sys.executable, "-c", SCRIPT]
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, preexec_fn=listen)
    try:
        while process.poll() is None and not (path.exists() and path.read_text().count("\n") > 5):
            time.sleep(0.02)
        process.send_signal(getattr(signal, stop))
        process.communicate(timeout=60)
    finally:
        process.kill()
    assert saved_draws(path) == list(range(5))

    (tmp_path / "gate").touch()
    resumed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    expected = run(draws=12)
    assert_frame_equal(pd.read_pickle(tmp_path / "frame.pkl"), expected, check_exact=True)
    assert (tmp_path / "made").read_text().split() == [str(seed) for seed in expected["seed"]]
    assert resumed.stderr == b""


def scaled(scale):
    return lambda seed: uniform(seed, scale)


def holding(value):
    return lambda seed: uniform(seed) if value is not None else 0


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"seed": 0}, {"seed": 1}),
        ({"design": partial(uniform, scale=1)}, {"design": partial(uniform, scale=2)}),
        ({"design": lambda s: uniform(s, 1)}, {"design": lambda s: uniform(s, 2)}),
        ({"design": scaled(1)}, {"design": scaled(2)}),
        ({"design": holding(Settings())}, {"design": holding(Settings(trim=0.2))}),
        ({"design": holding(pd.Period("1988Q1"))}, {"design": holding(pd.Period("1988Q2"))}),
        ({"design": holding(pd.Series([1, 2]))}, {"design": holding(pd.Series([1, 3]))}),
        ({"fit": abs}, {"fit": np.sqrt}),
        ({"score": lambda d, r: {"u": r}}, {"score": lambda d, r: {"u": -r}}),
    ],
)
def test_other_settings_are_refused(tmp_path, first, second):
    path = tmp_path / "run.jsonl"
    run(path=path, **first)
    content = path.read_bytes()
    with pytest.raises(TVGroupError, match=f"different {next(iter(first))}"):
        run(path=path, **second)
    run(path=path, **first)
    assert path.read_bytes() == content


@pytest.mark.parametrize("text", ["a,b\n1,2\n", "notes", "[1]\n"])
def test_a_foreign_file_is_left_alone(tmp_path, text):
    path = tmp_path / "mine.csv"
    path.write_text(text)
    with pytest.raises(TVGroupError, match="not a file of saved draws"):
        run(path=path)
    assert path.read_text() == text


def test_damage_within_the_file_is_reported(tmp_path):
    path = tmp_path / "run.jsonl"
    run(path=path)
    path.write_text(path.read_text().replace('"draw":2', "garbage"))
    with pytest.raises(TVGroupError, match="Line 4"):
        run(path=path)
    with pytest.raises(TVGroupError, match="Cannot save"):
        run(path=tmp_path)


def test_failed_draws_are_recorded(tmp_path):
    def fit(value):
        return 1 / (value > 0.5)

    for _ in ("made", "read back"):
        with pytest.warns(TVGroupWarning, match="of 20 draws failed"):
            frame = run(draws=20, fit=fit, path=tmp_path / "run.jsonl")
        failed = run(draws=20)["u"] <= 0.5
        assert frame["error"].notna().tolist() == frame["u"].isna().tolist() == failed.tolist()
        assert frame["error"].dropna().str.startswith("ZeroDivisionError").all()


@pytest.mark.parametrize("measures", [{"seed": 1}, {"a": [1]}, 3.0])
def test_unusable_scores_are_explained(measures):
    with pytest.warns(TVGroupWarning, match="`score`"):
        run(score=lambda d, r: measures)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "1.3"}, "function of the seed"),
        ({"design": paper_design}, "seed alone"),
        ({"draws": 0}, "draws=0"),
        ({"fit": {"methd": "paper"}}, "methd"),
        ({"fit": "paper"}, "dict"),
        ({"n_jobs": 0}, "n_jobs=0"),
        ({"path": 3}, "path=3"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(TVGroupError, match=message):
        run(**options)


def test_the_bar_shows_only_when_asked_or_watched(capsys, monkeypatch):
    monkeypatch.setattr("tvgroup._progress._QUIET_SECONDS", 0)
    run()
    assert capsys.readouterr().err == ""
    run(progress=True)
    assert "Draws" in capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run(progress=False)
    assert capsys.readouterr().err == ""
    run()
    assert "Draws" in capsys.readouterr().err
