"""Speed and accuracy beside the Ando-Bai estimator of the package groupedpaneldatamodels.

That estimator runs with its defaults on each regime, and is told the date and the numbers of
groups and factors. The default fit must find them all.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.cases import Unavailable, as_arrays, default_fit
from benchmarks.measure import Comparison, best_times, seconds
from benchmarks.plain import Array
from tvgroup.simulation import Simulation, paper_design


def against_ando_bai(repeats: int) -> Iterator[Comparison]:
    """One draw for each repeat, so that accuracy does not rest on a single panel."""
    try:
        from groupedpaneldatamodels import GroupedInteractiveFixedEffects as estimator
    except ImportError as error:
        raise Unavailable("it needs `pip install '.[benchmark]'`.") from error
    # A first small fit compiles its numba functions, which should not count against it.
    _fit_regimes(estimator, paper_design("1.3", 30, 30), [])
    times, their_errors, our_errors = [], [], []
    for seed in range(repeats):
        simulation = paper_design("1.3", 100, 100, seed=seed)
        model = simulation.model()
        theirs: list[Any] = []
        np.random.seed(seed)  # noqa: NPY002  # its K-means draws from the global generator
        baseline = best_times(1, partial(_fit_regimes, estimator, simulation, theirs))
        times.append(baseline + best_times(repeats, default_fit(model)))
        results = model.fit(progress=False)
        for regime, parameters in enumerate(theirs, start=1):
            labels = np.empty(len(results.groups), int)
            for group, members in parameters["g"].items():
                labels[members] = group
            their_errors.append(_errors(simulation, regime, labels, parameters["beta"]))
            count = results.n_groups[regime - 1]
            slopes = np.array([results.cell(regime, k + 1).params for k in range(count)])
            labels = results.groups[regime].to_numpy(int) - 1
            our_errors.append(_errors(simulation, regime, labels, slopes))

    on = f"1.3, 100 x 100, {repeats} draws"
    slow, fast = np.mean(times, axis=0)
    yield Comparison(
        what="Speed-up over groupedpaneldatamodels",
        on=on,
        ratio=slow / fast,
        at_least=50,
        detail=f"{seconds(slow)} against {seconds(fast)}",
    )
    ours, other = np.mean(our_errors, axis=0), np.mean(their_errors, axis=0)
    yield Comparison(
        what="Error in units' slopes, over its error",
        on=on,
        ratio=np.sqrt(ours[0] / other[0]),
        at_most=1,
        detail=f"RMSE {np.sqrt(ours[0]):.4f} against {np.sqrt(other[0]):.4f}; "
        f"misclassified {ours[1]:.2%} against {other[1]:.2%}",
    )


def _fit_regimes(estimator: Any, simulation: Simulation, fitted: list[Any]) -> None:
    (y, x), truth = as_arrays(simulation), simulation.truth
    ys, xs = np.split(y, truth.break_dates, axis=1), np.split(x, truth.break_dates, axis=2)
    for outcome, regressors, n_groups in zip(ys, xs, truth.n_groups, strict=True):
        model = estimator(
            outcome[:, :, None].copy(),
            np.moveaxis(regressors, 0, 2).copy(),
            G=n_groups,
            GF=np.full(n_groups, truth.n_factors),
        )
        fitted.append(model.fit().params)


def _errors(simulation: Simulation, regime: int, labels: Array, slopes: Array) -> list[float]:
    """The mean squared error of the slopes that units are given, and the share misclassified."""
    true_labels = simulation.truth.groups[regime].to_numpy() - 1
    true_slopes = simulation.truth.slopes.loc[regime].to_numpy()
    counts = np.zeros((len(slopes), len(true_slopes)))
    np.add.at(counts, (labels, true_labels), 1)
    right = counts[linear_sum_assignment(counts, maximize=True)].sum() / len(labels)
    return [np.mean((slopes[labels] - true_slopes[true_labels]) ** 2), 1 - right]
