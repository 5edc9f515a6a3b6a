import numpy as np
import pandas as pd
import pytest

from tvgroup import TVGroupError

REGIONS = {1: "west", 2: "east", 3: "west", 4: None, 5: "north", 6: "east"}


@pytest.fixture
def data(frame):
    return frame.assign(region=frame.id.map(REGIONS)).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    "give",
    [
        lambda data: "region",
        lambda data: data.region,
        lambda data: REGIONS,
        lambda data: {str(unit): name for unit, name in {**REGIONS, 9: "elsewhere"}.items()},
        lambda data: pd.Series(REGIONS, dtype="category")[::-1],
        lambda data: pd.Series(REGIONS).to_frame(),
        lambda data: data.set_index(["id", "year"]).region,
    ],
)
def test_forms_agree(data, build, give):
    found = build("y ~ lag(x)", data).memberships(give(data))
    assert found.codes.tolist() == [[2, 0, 2, -1, 1, 0]]
    assert [list(names) for names in found.names] == [["east", "north", "west"]]


def test_a_column_for_each_regime(data, build):
    groups = pd.DataFrame(
        {2: [7, 7, 7, 3, 3, 3], 1: [1, 2, None, 1, 2, 1]}, range(1, 7), dtype="Int64"
    )
    found = build("y ~ x", data).memberships(groups)
    assert found.codes.tolist() == [[0, 1, -1, 0, 1, 0], [1, 1, 1, 0, 0, 0]]
    assert [list(names) for names in found.names] == [[1, 2], [3, 7]]


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        ("regoin", "Did you mean 'region'"),
        ("s", "changes within 6 units"),
        ({1: "a", 2: "b"}, "no entry for 4 units: 3, 4, 5, 6"),
        (dict.fromkeys(REGIONS, np.nan), "all missing"),
        ([1, 1, 1, 2, 2, 2], "indexed by unit"),
        (2, "n_groups"),
    ],
)
def test_refusals(data, build, groups, expected):
    with pytest.raises(TVGroupError, match=expected):
        build("y ~ x", data).memberships(groups)


def test_measurements_are_not_groups(make_frame, build):
    with pytest.raises(TVGroupError, match="measurements"):
        build("y ~ x", make_frame(30, 20)).memberships("z")
