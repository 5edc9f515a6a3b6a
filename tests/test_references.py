"""Whole fits against the paper and against independent software."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import PanelOLS
from numpy.testing import assert_allclose

from tvgroup import PanelIFEGroupBreak
from tvgroup.simulation import rough_design

pytestmark = pytest.mark.filterwarnings("ignore::tvgroup.TVGroupWarning")

FOLDER = Path(__file__).parent / "reference"
MOON_WEIDNER = json.loads((FOLDER / "moon_weidner.json").read_text())
POOLED = {"n_breaks": 0, "n_groups": 1}


@pytest.fixture(scope="module")
def house_model(house_prices):
    return PanelIFEGroupBreak("pi ~ 0 + ginc + lag(ginc)", house_prices, "msa", "quarter")


@pytest.mark.parametrize(
    ("dates", "params", "errors"),
    [
        ([], [0.1021, 0.0590], [0.0067, 0.0067]),
        (["1988Q1"], [0.0904, 0.0392, 0.0702, 0.0401], [0.0119, 0.0117, 0.0065, 0.0066]),
    ],
)
def test_the_papers_pooled_table(house_model, dates, params, errors):
    res = house_model.fit(
        "paper", break_dates=dates, n_factors=1, n_groups=1, bias_correction=False
    )
    assert res.params.round(4).tolist() == params
    assert res.bse.round(4).tolist() == errors


def check_moon_weidner(model, expected, places=slice(None), **options):
    for cov_type, key in [("nonrobust", "Vbeta1"), ("robust", "Vbeta2")]:
        res = model.fit(
            n_groups=1,
            n_factors=expected["n_factors"],
            bias_lags=(expected["M1"], expected["M2"]),
            cov_type=cov_type,
            debiased=False,
            **options,
        )
        bias = np.sum([expected[f"bcorr{k}"] for k in (1, 2, 3)], axis=0)
        assert_allclose((res.params + res.bias).iloc[places], expected["beta"], atol=1e-6)
        assert_allclose(res.bias.iloc[places], bias, atol=1e-7)
        assert_allclose(res.cov_params().iloc[places, places], expected[key], rtol=1e-4, atol=1e-10)


@pytest.mark.parametrize("method", ["paper", "refined"])
@pytest.mark.parametrize("expected", MOON_WEIDNER["dynamic_panel.csv: y ~ x1 + x2"])
def test_moon_and_weidner_on_a_dynamic_panel(method, expected):
    data = pd.read_csv(FOLDER / "dynamic_panel.csv")
    model = PanelIFEGroupBreak("y ~ 0 + x1 + x2", data, "unit", "t")
    check_moon_weidner(model, expected, method=method, n_breaks=0)


@pytest.mark.parametrize(
    ("span", "dates", "places"),
    [
        ("1975Q3-2014Q4", [], slice(0, 2)),
        ("1975Q3-1988Q1", ["1988Q1"], slice(0, 2)),
        ("1988Q2-2014Q4", ["1988Q1"], slice(2, 4)),
    ],
)
def test_moon_and_weidner_on_house_prices(house_model, span, dates, places):
    (expected,) = MOON_WEIDNER[f"house prices {span}"]
    check_moon_weidner(house_model, expected, places, method="paper", break_dates=dates)


def test_phtt_on_cigarettes(data_dir):
    formula = "diff(log(sales)) ~ 0 + diff(log(price/cpi)) + diff(log(ndi/cpi))"
    model = PanelIFEGroupBreak(formula, pd.read_csv(data_dir / "cigar.csv"), "state", "year")
    res = model.fit("paper", n_factors=5, bias_correction=False, **POOLED)
    assert res.params.round(4).tolist() == [-0.3140, 0.1594]


@pytest.mark.parametrize("method", ["paper", "refined"])
def test_the_free_house_price_fit_runs_and_reports(house_model, method):
    res = house_model.fit(method)
    assert np.isfinite(res.params).all() and (res.bse > 0).all()
    assert str(res.break_dates[0]) in str(res.summary())


@pytest.mark.parametrize("formula", ["y ~ x1 + x2", "y ~ 0 + x1 + x2"])
@pytest.mark.parametrize(("ours", "theirs"), [("nonrobust", "nonrobust"), ("robust", "HC1")])
def test_ols(formula, ours, theirs):
    data = rough_design(30, 24, seed=1).data
    res = PanelIFEGroupBreak(formula, data, "unit", "period").fit(
        "paper", n_factors=0, cov_type=ours, debiased=True, use_t=True, **POOLED
    )
    ols = smf.ols(formula, data).fit(cov_type=theirs, use_t=True)
    assert_allclose(res.params, ols.params[["x1", "x2"]], rtol=1e-9)
    assert_allclose(res.conf_int(), ols.conf_int().loc[["x1", "x2"]], rtol=1e-9)
    assert_allclose(res.resid, ols.resid, atol=1e-9)
    assert res.df_resid == ols.df_resid


def test_hac_is_statsmodels_panel_hac():
    data = rough_design(30, 24, seed=1).data.sort_values(["unit", "period"])
    res = PanelIFEGroupBreak("y ~ x1 + x2", data, "unit", "period").fit(
        n_factors=0, cov_type="hac", maxlags=3, debiased=False, **POOLED
    )
    options = {"groups": data["unit"].to_numpy(), "maxlags": 3, "use_correction": False}
    ols = smf.ols("y ~ x1 + x2", data).fit(cov_type="hac-panel", cov_kwds=options)
    assert_allclose(res.bse, ols.bse[["x1", "x2"]], rtol=1e-9)


@pytest.mark.parametrize("missing", [0.0, 0.25])
@pytest.mark.parametrize("constant", ["0", "1"])
@pytest.mark.parametrize(
    "effects", ["", "+ EntityEffects", "+ TimeEffects", "+ EntityEffects + TimeEffects"]
)
def test_panel_ols(missing, constant, effects):
    data = rough_design(25, 20, seed=2, missing=missing).data.set_index(["unit", "period"])
    formula = f"y ~ {constant} + x1 + x2 {effects}"
    model, reference = PanelIFEGroupBreak(formula, data), PanelOLS.from_formula(formula, data)
    equivalents = {
        "nonrobust": {"cov_type": "unadjusted"},
        "robust": {"cov_type": "robust"},
        "cluster": {"cov_type": "clustered", "cluster_entity": True},
        "driscoll-kraay": {"cov_type": "kernel"},
    }
    for cov_type, options in equivalents.items():
        for debiased in (False, True):
            res = model.fit(
                n_factors=0, cov_type=cov_type, debiased=debiased, bias_correction=False, **POOLED
            )
            expected = reference.fit(debiased=debiased, **options)
            assert_allclose(res.params, expected.params[["x1", "x2"]], rtol=1e-7)
            assert_allclose(res.bse, expected.std_errors[["x1", "x2"]], rtol=1e-7)


def test_known_groups_and_common_terms_are_ols_on_interactions():
    sim = rough_design(30, 30, seed=3, n_regressors=3, missing=0.1)
    data = sim.data.assign(region=lambda d: np.where(d["unit"] % 3, "north", "south"))
    data["cell"] = np.where(data["period"] <= 14, "r1.g", "r2.g") + data["region"]
    res = PanelIFEGroupBreak("y ~ x1", data, "unit", "period", common=["x2", "x3"]).fit(
        break_dates=[14], groups="region", n_factors=0, cov_type="cluster", debiased=False
    )
    options = {"groups": data["unit"], "use_correction": False}
    ols = smf.ols("y ~ 0 + cell + cell:x1 + x2 + x3", data).fit(
        cov_type="cluster", cov_kwds=options
    )
    names = [f"cell[{n[:-3]}]:x1" if n.endswith(".x1") else n for n in res.params.index]
    assert_allclose(res.params, ols.params[names], rtol=1e-8)
    assert_allclose(res.cov_params(), ols.cov_params().loc[names, names], rtol=1e-6, atol=1e-12)
