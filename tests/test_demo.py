from tvgroup import TVGroupError, demo


def test_the_demo_fits_the_house_prices(house_prices, monkeypatch, capsys):
    monkeypatch.setattr(demo, "load_house_prices", lambda: house_prices)
    demo.main()
    printed = capsys.readouterr().out
    assert "lag(ginc)" in printed
    assert "377" in printed
    assert "Munnell" not in printed


def test_without_the_file_it_says_so_and_fits_what_is_at_hand(monkeypatch, capsys):
    def refuse():
        raise TVGroupError("Could not download.")

    monkeypatch.setattr(demo, "load_house_prices", refuse)
    demo.main()
    printed = capsys.readouterr().out
    assert "Could not download." in printed.splitlines()[0]
    assert "diff(log(EMP))" in printed
    assert "Units in their true group" in printed
    assert "NaN" not in printed.split("beside the truth")[1]
