from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tvgroup.estimation.factor_count import count_factors
from tvgroup.estimation.factors import FactorModel
from tvgroup.estimation.kmeans import QuadraticCosts, cluster
from tvgroup.estimation.membership import membership_probabilities
from tvgroup.estimation.projection import Cells


def costs_of(points, rng):
    roots = np.eye(2) + 0.3 * rng.normal(size=(len(points), 2, 2))
    grams = roots @ roots.swapaxes(1, 2)
    return QuadraticCosts(grams, np.einsum("ijk,ik->ij", grams, points))


@pytest.mark.parametrize("seed", range(3))
def test_kmeans_finds_the_best_of_all_partitions(seed):
    rng = np.random.default_rng(seed)
    costs = costs_of(rng.normal(size=(10, 2)) + 2 * (np.arange(10) < 4)[:, None], rng)

    def loss(labels):
        sums = [
            (costs.grams[labels == k].sum(0), costs.moments[labels == k].sum(0)) for k in (0, 1)
        ]
        return -sum(moment @ np.linalg.solve(gram, moment) for gram, moment in sums)

    partitions = (np.array((0, *rest)) for rest in product((0, 1), repeat=9) if any(rest))
    assert loss(cluster(costs, 2, 1, seed=0)) == pytest.approx(min(map(loss, partitions)))


def test_an_outlier_gets_no_group_to_itself():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(size=(20, 2)), [[50, 50]]])
    assert np.bincount(cluster(costs_of(points, rng), 2, 4, seed=0)).min() == 4


@pytest.mark.parametrize(("stay", "expected"), [(0.95, 0.95), (0.5, 0.5)])
def test_a_unit_borrows_the_other_regime_as_far_as_groups_persist(stay, expected):
    before = np.arange(400) % 2
    after = np.where(np.arange(400) < 400 * stay, before, 1 - before)
    first, second = 30.0 * np.eye(2)[before], 30.0 * np.eye(2)[after]
    second[0] = 0
    posteriors = membership_probabilities([first, second])
    assert_allclose(posteriors[1].sum(axis=1), 1)
    assert posteriors[1][0, 0] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("sizes", [(), (1,), (8, 2, 0.7)])
def test_the_factor_count_reaches_past_a_dominant_factor(sizes, missing):
    rng = np.random.default_rng(2)
    values = rng.normal(size=(90, 70))
    for size in sizes:
        values += size * np.outer(rng.normal(size=90), rng.normal(size=70))
    mask = rng.random(values.shape) >= missing
    model = FactorModel.of(values.shape, 0, unit_levels=False, period_levels=False)
    assert count_factors(values * mask, Cells(mask), model, 8).count == len(sizes)
