from tvgroup.datasets import load_published_house_prices


def test_each_figure_stands_once():
    figures = load_published_house_prices()
    assert not figures.duplicated(["table", "quantity", "regime", "group", "term"]).any()
    assert figures["value"].notna().all()


def test_the_tables_agree_with_the_text():
    figures = load_published_house_prices()
    sizes = figures[figures["group"].notna() & (figures["quantity"] == "n_units")]
    counts = figures[figures["quantity"] == "n_groups"]
    assert sizes.groupby("regime")["value"].sum().tolist() == [377, 377]
    assert sizes.groupby("regime").size().tolist() == counts["value"].tolist()


def test_every_column_has_two_estimates_and_two_standard_errors():
    counts = load_published_house_prices()["quantity"].value_counts()
    assert counts["estimate"] == counts["std_error"] == 2 * (3 + 6 + 2)
