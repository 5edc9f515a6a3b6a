import pytest
from pandas.testing import assert_frame_equal

from tvgroup import TVGroupError
from tvgroup.datasets import load_house_prices


def test_downloads_once_and_then_uses_the_cache(mirror, raw_file):
    for _ in range(2):
        assert_frame_equal(load_house_prices(), load_house_prices(raw_file))
    assert mirror.hits == 1


def test_a_damaged_cache_is_replaced(mirror, tmp_path):
    expected = load_house_prices()
    (tmp_path / "cache" / "data_main_no_header.csv").write_bytes(mirror.content[:500])
    assert_frame_equal(load_house_prices(), expected)
    assert mirror.hits == 2


def test_a_download_with_another_hash_is_refused_and_not_kept(mirror, tmp_path):
    mirror.content += b"\n"
    with pytest.raises(TVGroupError, match="SHA-256"):
        load_house_prices()
    assert not list((tmp_path / "cache").iterdir())


def test_a_server_error_is_reported_without_retries(mirror):
    mirror.status = 404
    with pytest.raises(TVGroupError, match="answered 404"):
        load_house_prices()
    assert mirror.hits == 1


def test_offline_says_how_to_get_the_file(offline):
    with pytest.raises(TVGroupError, match=f"offline.*{offline}.*TVGROUP_DATA"):
        load_house_prices()


def test_a_cache_that_cannot_be_written_is_named(mirror, raw_file, monkeypatch):
    monkeypatch.setenv("TVGROUP_CACHE", str(raw_file / "below_a_file"))
    with pytest.raises(TVGroupError, match=r"below_a_file.*TVGROUP_CACHE"):
        load_house_prices()


def test_the_folder_comes_before_the_download(mirror, raw_file, monkeypatch):
    monkeypatch.setenv("TVGROUP_DATA", str(raw_file.parent))
    assert len(load_house_prices()) == 3 * 159
    assert mirror.hits == 0


def test_a_folder_without_the_file_leads_on_to_the_download(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("TVGROUP_DATA", str(tmp_path / "nowhere"))
    load_house_prices()
    assert mirror.hits == 1


def test_path_comes_before_the_folder(raw_file, tmp_path, monkeypatch):
    (tmp_path / "data_main.csv").write_text("damaged")
    monkeypatch.setenv("TVGROUP_DATA", str(tmp_path))
    assert len(load_house_prices(raw_file)) == 3 * 159


def test_path_may_be_a_folder_or_its_parent(raw_file):
    for folder in (str(raw_file.parent), raw_file.parent.parent):
        assert_frame_equal(load_house_prices(folder), load_house_prices(raw_file))


def test_a_wrong_path_is_refused_rather_than_replaced_by_a_download(mirror, tmp_path):
    (tmp_path / "empty").mkdir()
    faults = {tmp_path / "typo.csv": "does not exist", tmp_path / "empty": "holds none", 3: "int"}
    for path, fault in faults.items():
        with pytest.raises(TVGroupError, match=fault):
            load_house_prices(path)
    assert mirror.hits == 0
