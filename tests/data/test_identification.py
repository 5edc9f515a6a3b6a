import numpy as np
import pytest

from tvgroup import TVGroupError

BOTH = " + EntityEffects + TimeEffects"
MEASURES = [(1, 0), (1e-6, 0), (1e9, 0), (1, 1e9), (1e-6, 1e3)]


@pytest.fixture(params=["balanced", "unbalanced", "wide unbalanced"])
def data(request, make_frame):
    frame = make_frame(20, 8) if request.param == "wide unbalanced" else make_frame(8, 20)
    return frame if request.param == "balanced" else frame.sample(frac=0.7, random_state=0)


@pytest.mark.parametrize(("scale", "offset"), MEASURES)
@pytest.mark.parametrize(
    ("formula", "make", "expected"),
    [
        ("y ~ x + v", lambda f: 0 * f.x + 0.1, "v is constant"),
        ("v ~ x", lambda f: 0 * f.x + 0.1, "outcome v is constant"),
        ("y ~ x + w + z + v", lambda f: f.x / 3 - f.z / 7, "v is collinear with x, z and the"),
        ("y ~ v + x", lambda f: f.x / 3, "x is collinear with v"),
        ("y ~ x + v + TimeEffects", lambda f: f.x / 3 + np.sin(f.year), "collinear with x"),
        ("y ~ x + v + EntityEffects", lambda f: np.sin(f.id), "absorbed by EntityEffects."),
        ("y ~ x + v" + BOTH, lambda f: np.sin(f.year), "absorbed by TimeEffects."),
        ("y ~ x + v" + BOTH, lambda f: f.year - np.sin(f.id), "EntityEffects and TimeEffects"),
        ("v ~ x + EntityEffects", lambda f: np.sin(f.id), "outcome v does not vary"),
    ],
)
def test_refusals_in_any_units(data, refusal, formula, make, expected, scale, offset):
    assert expected in refusal(formula, data.assign(v=make(data) * scale + offset))


@pytest.mark.parametrize(("scale", "offset"), MEASURES)
@pytest.mark.parametrize("effects", ["", BOTH])
def test_sound_regressors_pass_in_any_units(data, build, effects, scale, offset):
    data = data.assign(v=(data.x + 1e-3 * data.z) * scale + offset)
    prepared = build("y ~ x + v" + effects, data)
    prepared.check_factor_identified()
    assert prepared.panel.x[1].max() == data.v.max()


def test_collinearity_with_common_terms_and_in_single_precision(frame, refusal):
    data = frame.assign(v=(frame.x / 3 + frame.z / 7).astype("float32"))
    assert "v is collinear with x, z" in refusal("y ~ x + z", data, common="v")


def test_a_shifted_copy_is_collinear_only_beside_an_intercept(frame, build, refusal):
    assert build("y ~ 0 + x + I(x + 1)", frame).panel.n_slopes == 2
    assert "intercept" in refusal("y ~ x + I(x + 1)", frame)


def test_values_that_would_overflow(frame, refusal):
    assert "Rescale" in refusal("y ~ x", frame.assign(x=frame.x * 1e200))


@pytest.mark.parametrize(
    ("term", "expected"), [("log(year)", "over time"), ("sqrt(id)", "over units")]
)
def test_what_the_factors_absorb(data, build, term, expected):
    prepared = build(f"y ~ x + {term}", data)
    with pytest.raises(TVGroupError, match=f"varies only {expected}.*n_factors=0"):
        prepared.check_factor_identified()
