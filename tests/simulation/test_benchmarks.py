import numpy as np
import pytest

from benchmarks import __main__ as command
from benchmarks import cases, plain
from benchmarks.measure import Comparison, peak_bytes
from tvgroup.simulation import paper_design


def test_plain_solver_meets_the_optimality_conditions():
    y, x = cases.as_arrays(paper_design("1.2", 20, 16))
    penalties = [12, 14, 14]
    solution = plain.nuclear_norm(y, x, penalties, 1e-9)
    for matrix, multiplier, penalty in zip(solution.matrices, [1, *x], penalties, strict=True):
        subgradient = 2 * multiplier * solution.residual / penalty
        assert np.linalg.norm(subgradient, 2) == pytest.approx(1, abs=1e-6)
        assert np.sum(subgradient * matrix) == pytest.approx(np.linalg.norm(matrix, "nuc"))


def test_plain_steps_find_the_ranks_and_the_date():
    simulation = paper_design("1.2")
    fit = plain.fit(*cases.as_arrays(simulation))
    assert (fit.ranks, [fit.break_index]) == (simulation.truth.ranks, simulation.truth.break_dates)
    for labels, (_, true) in zip(fit.labels, simulation.truth.groups.items(), strict=True):
        assert true.groupby(labels).nunique().max() == 1


def test_peak_memory_sees_arrays():
    assert peak_bytes(lambda: np.ones(10**6)) == pytest.approx(8e6, rel=0.01)


def test_the_command_prints_verdicts_and_skips(monkeypatch, capsys):
    def benchmark(repeats):
        yield Comparison(what="Slow", on="A", ratio=31, at_most=30, detail="")
        yield Comparison(what="Fast", on="B", ratio=11, at_least=10, detail="")
        raise cases.Unavailable("no data")

    monkeypatch.setitem(command.BENCHMARKS, "svd", benchmark)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    command.main(["--only", "svd"])
    printed = capsys.readouterr()
    assert "| Slow | A | at most 30 | 31 | **no** |" in printed.out
    assert "| Fast | B | at least 10 | 11 | yes |" in printed.out
    assert "no data" in printed.err
