import numpy as np
import pandas as pd
import pytest

from tvgroup import TVGroupError
from tvgroup.simulation import PAPER_DESIGNS, paper_design, planted_design, rough_design


def wide(simulation, name):
    return simulation.data.pivot(index="unit", columns="period", values=name).to_numpy()


def slope_matrix(truth, term):
    regimes = np.searchsorted(truth.break_dates, truth.errors.columns) + 1
    return np.column_stack([truth.slopes.loc[r].loc[truth.groups[r], term] for r in regimes])


def autocorrelation(series):
    return np.sum(series[:, 1:] * series[:, :-1]) / np.sum(series[:, :-1] ** 2)


def assert_truth_explains_data(simulation):
    truth = simulation.truth
    outcome = truth.loadings.to_numpy() @ truth.factors.to_numpy().T + truth.errors.to_numpy()
    for j, term in enumerate(truth.slopes.columns, start=1):
        slopes = slope_matrix(truth, term)
        outcome += slopes * wide(simulation, term)
        assert truth.ranks[j] == np.linalg.matrix_rank(slopes)
    np.testing.assert_allclose(wide(simulation, "y"), outcome, atol=1e-12)
    assert truth.n_groups == tuple(truth.groups.nunique())


@pytest.fixture
def cities():
    index = pd.MultiIndex.from_product([range(20), range(41)], names=["msa", "quarter"])
    values = np.random.default_rng(0).standard_normal((len(index), 2))
    return pd.DataFrame(values, index, ["pi", "ginc"]).reset_index()


@pytest.mark.parametrize("name", PAPER_DESIGNS)
@pytest.mark.parametrize("n_breaks", [0, 1, 3])
def test_paper_truth_explains_the_data(name, n_breaks):
    assert_truth_explains_data(paper_design(name, 20, 24, n_breaks=n_breaks))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_groups": 4, "n_regressors": 5, "n_breaks": 2},
        {"n_groups": 1, "change": "shift"},
        {"n_regressors": 1, "n_factors": 0, "n_breaks": 0},
    ],
)
def test_rough_truth_explains_the_data(options):
    assert_truth_explains_data(rough_design(20, 24, **options))


@pytest.mark.parametrize(
    ("name", "slopes", "sizes", "ranks"),
    [
        ("1.1", [[0.05, 0.05], [0.45, 0.45]], [50, 50], (1, 1, 1)),
        ("4.1", [[0.05, 0.05], [0.35, 0.45]], [50, 50], (1, 1, 1)),
        ("4.2", [[0.1, 0.1], [0.7, 0.9]], [50, 50], (1, 2, 2)),
        ("2.3", [[0.1, 0.1], [0.5, 0.5], [0.9, 0.9]], [40, 30, 30], (1, 2, 2)),
        ("4.3", [[0.1, 0.1], [0.4, 0.5], [0.7, 0.9]], [40, 30, 30], (1, 2, 2)),
    ],
)
def test_second_regime_is_the_papers(name, slopes, sizes, ranks):
    truth = paper_design(name).truth
    np.testing.assert_allclose(truth.slopes.loc[2], slopes)
    assert truth.groups[2].value_counts().sort_index().tolist() == sizes
    assert truth.ranks == ranks
    assert truth.groups[1].equals(truth.groups[2]) == name.endswith(".1")


@pytest.mark.parametrize(
    ("name", "variance", "rho"),
    [("1.2", 1, 0), ("2.2", 0.75, 0), ("3.2", 1 / 0.96, 0.2), ("4.2", 0.5, 0)],
)
def test_errors_have_the_stated_moments(name, variance, rho):
    errors = paper_design(name, 400, 400).truth.errors.to_numpy()
    assert errors.var() == pytest.approx(variance, rel=0.015)
    assert autocorrelation(errors) == pytest.approx(rho, abs=0.01)


def test_dynamic_regressor_is_the_lagged_outcome():
    simulation = paper_design("4.3", 10, 30)
    np.testing.assert_allclose(wide(simulation, "x1")[:, 1:], wide(simulation, "y")[:, :-1])


def test_dates_fill_their_range_and_keep_apart():
    assert {paper_design("1.1", 4, 20, seed=s).truth.break_dates[0] for s in range(60)} == {
        8, 9, 10, 11, 12,
    }  # fmt: skip
    for seed in range(20):
        dates = rough_design(4, 160, seed=seed, n_breaks=2 + seed % 2).truth.break_dates
        assert len(dates) == 2 + seed % 2
        assert np.diff([0, *dates, 160]).min() >= 35


def test_rough_series_have_the_stated_moments():
    simulation = rough_design(1500, 100, factor_weight=0)
    errors, x = simulation.truth.errors.to_numpy(), wide(simulation, "x1")
    assert autocorrelation(errors) == pytest.approx(0.4, abs=0.015)
    assert autocorrelation(x) == pytest.approx(0.6, abs=0.015)
    assert errors.var() == pytest.approx(0.9**2 + 0.8**2 / 12, rel=0.05)
    assert x.var() == pytest.approx(1.05**2 + 0.7**2 / 12, rel=0.05)


@pytest.mark.parametrize("n_regressors", [1, 2, 3, 5])
def test_rough_groups_stay_apart(n_regressors):
    slopes = rough_design(8, 8, n_groups=4, n_regressors=n_regressors).truth.slopes.loc[1]
    distances = np.linalg.norm(slopes.to_numpy()[:, None] - slopes.to_numpy(), axis=2)
    assert 0.85 < distances[np.triu_indices(4, 1)].min() < 1.25


def test_a_shift_moves_every_slope_and_no_unit():
    truth = rough_design(40, 20, shares=(0.85, 0.15), change="shift", shift=0.15).truth
    np.testing.assert_allclose(truth.slopes.loc[2] - truth.slopes.loc[1], 0.15)
    assert truth.groups[1].equals(truth.groups[2])
    assert truth.groups[1].value_counts().tolist() == [34, 6]


def test_gaps_only_remove_rows():
    full = paper_design("4.2", seed=3).data
    sparse = paper_design("4.2", seed=3, missing=0.15).data
    assert len(sparse.merge(full)) == len(sparse) == pytest.approx(8500, abs=150)
    entry = paper_design("4.2", seed=3, late_entry=0.5).data.groupby("unit")["period"].min()
    assert (entry > 1).sum() == 50
    assert entry.max() <= 26


def test_the_seed_decides_the_draw():
    assert rough_design(9, 9, seed=1).data.equals(rough_design(9, 9, seed=1).data)
    assert not rough_design(9, 9, seed=1).data.equals(rough_design(9, 9, seed=2).data)


def test_planted_design_uses_prices_and_reversed_income(cities):
    simulation = planted_design(10, seed=4, data=cities)
    assert_truth_explains_data(simulation)
    x1, x2 = wide(simulation, "x1"), wide(simulation, "x2")
    np.testing.assert_array_equal(x1[:, :-1], x2[:, 1:])
    city = cities.loc[cities["pi"] == simulation.truth.errors.iloc[0, 0], "msa"].item()
    income = cities.loc[cities["msa"] == city, "ginc"].to_numpy()
    assert any(np.array_equal(np.roll(income[::-1], k)[1:], x1[0]) for k in range(41))


def test_planted_design_on_the_house_prices(data_dir):
    simulation = planted_design()
    assert simulation.truth.errors.shape == (150, 158)
    assert simulation.truth.n_factors is None


def test_planted_design_refuses_unusable_data(cities):
    for data in (cities.drop(columns="pi"), cities.iloc[1:], pd.concat([cities, cities]), "file"):
        with pytest.raises(TVGroupError, match="load_house_prices"):
            planted_design(10, data=data)
    with pytest.raises(TVGroupError, match="20 cities"):
        planted_design(21, data=cities)


@pytest.mark.parametrize(
    "options",
    [
        {"n_units": 1.5},
        {"n_periods": 3},
        {"seed": -1},
        {"n_groups": 5},
        {"shares": (0.5, 0.6)},
        {"n_breaks": 4},
        {"change": "slopes"},
        {"shift": 0, "change": "shift"},
        {"error_ar": 1},
        {"error_df": 2},
        {"missing": 15},
        {"late_entry": float("nan")},
    ],
)
def test_refusals_name_the_argument(options):
    with pytest.raises(TVGroupError, match=next(iter(options))):
        rough_design(**options)


def test_designs_that_cannot_exist_are_refused():
    with pytest.raises(TVGroupError, match="choose one of"):
        paper_design("5.1")
    with pytest.raises(TVGroupError, match="single group"):
        rough_design(n_groups=1)
    with pytest.raises(TVGroupError, match="empty"):
        rough_design(4, shares=(0.99, 0.01))
