import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tvgroup import TVGroupError, TVGroupWarning


@pytest.mark.parametrize("effects", ["0", "1", "EntityEffects + TimeEffects"])
@pytest.mark.parametrize("factors", [True, False])
def test_the_sample_as_new_data_gives_the_fit(quiet_fit, planted, effects, factors):
    results = quiet_fit(formula=f"y ~ {effects} + x + lag(x)", common="z", n_factors=1)
    new = planted.drop(columns="y").sample(frac=1, random_state=0)
    predicted = results.predict(new, factors=factors)
    assert predicted.index.equals(new.index)
    assert_allclose(predicted.sort_index(), results.predict(factors=factors), atol=1e-9)
    assert_allclose(results.predict(), results.fittedvalues)


@pytest.mark.parametrize("spell", [lambda firm: (firm[:2], int(firm[2])), str.encode])
def test_units_may_have_any_labels(quiet_fit, planted, spell):
    data = planted.assign(firm=planted["firm"].map(spell))
    results = quiet_fit(data, n_factors=1)
    assert_allclose(results.predict(data), results.fittedvalues, atol=1e-9)


def test_leaving_out_the_factors_removes_loadings_times_factors(estimated, planted):
    gap = estimated.predict() - estimated.predict(factors=False)
    date = pd.Period("2007Q3")
    row = (planted["firm"] == "f07") & (planted["quarter"] == date)
    expected = estimated.loadings.loc[(2, "f07")] @ estimated.factors.loc[date]
    assert gap[row].item() == pytest.approx(expected)


def test_a_change_in_a_regressor_moves_the_prediction_by_its_slopes(estimated, planted):
    change = estimated.predict(planted.assign(x=planted["x"] + 1)) - estimated.fittedvalues
    assert_allclose(change.dropna(), estimated.slope_paths().sum(axis=1), atol=1e-9)


@pytest.mark.parametrize(
    ("column", "value"), [("firm", "newcomer"), ("quarter", pd.Period("2030Q1"))]
)
def test_unknown_units_and_periods_are_refused(pooled, planted, column, value):
    with pytest.raises(TVGroupError, match=str(value)):
        pooled.predict(planted.tail(1).assign(**{column: value}))


def test_missing_regressors_give_nan(pooled, planted):
    assert pooled.predict(planted.head(2).assign(x=[np.nan, 0])).isna().tolist() == [True, False]


def test_a_slope_that_is_not_identified_predicts_nothing(ragged, ragged_frame):
    with pytest.warns(TVGroupWarning, match="does not identify r1.g1.policy"):
        assert_allclose(ragged.predict(ragged_frame), ragged.fittedvalues, atol=1e-9)
    with pytest.warns(TVGroupWarning, match="does not identify"):
        switched_on = ragged.predict(ragged_frame.assign(policy=1))
    assert switched_on.isna().equals(ragged_frame["quarter"] <= pd.Period("2005Q1"))


def test_a_unit_without_a_group_is_named(ragged, ragged_frame):
    with pytest.warns(TVGroupWarning, match="f00") as caught:
        assert ragged.predict(ragged_frame.tail(1).assign(firm="f00")).isna().all()
    assert caught[0].filename == __file__
