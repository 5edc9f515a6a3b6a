import pytest
from matplotlib.path import Path

from tvgroup import TVGroupError
from tvgroup.datasets import _coordinates, load_msa_coordinates, load_state_outlines


def test_every_area_of_the_panel_has_one_place(data_dir, house_prices):
    places = load_msa_coordinates(data_dir).set_index("msa")
    assert places.index.is_unique
    assert places.loc[house_prices["msa"].unique()].notna().all().all()
    assert places.at[19380, "name"].startswith("Dayton")
    assert places.at[39140, "name"].startswith("Prescott")


def test_coordinates_are_downloaded(data_dir, server, repin):
    server.content = (data_dir / "cbsa_coord.RData").read_bytes()
    repin(_coordinates, url=server.url)
    assert list(load_msa_coordinates().columns) == ["msa", "name", "lon", "lat"]
    assert server.hits == 1


def test_other_coordinates_are_refused(tmp_path):
    (tmp_path / "cbsa_coord.RData").write_bytes(b"something else")
    with pytest.raises(TVGroupError, match="SHA-256"):
        load_msa_coordinates(tmp_path)


def test_outlines_are_closed_and_cover_every_state():
    outlines = load_state_outlines()
    rings = outlines.groupby("ring")
    assert outlines["state"].nunique() == 51
    assert rings.first().equals(rings.last())


@pytest.mark.parametrize(
    ("state", "city"),
    [
        ("Colorado", (-104.99, 39.74)),
        ("Michigan", (-84.56, 42.73)),
        ("Alaska", (-147.72, 64.84)),
        ("Hawaii", (-158.02, 21.50)),
    ],
)
def test_a_town_lies_in_its_state_alone(state, city):
    rings = load_state_outlines().groupby(["state", "ring"])[["lon", "lat"]]
    assert [name for (name, _), ring in rings if Path(ring).contains_point(city)] == [state]
