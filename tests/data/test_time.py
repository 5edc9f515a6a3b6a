import datetime as dt

import numpy as np
import pandas as pd
import pytest

from tvgroup import TVGroupError
from tvgroup.data.time import locate_period, period_text

T = 30
QUARTERS = pd.period_range("1975Q1", periods=T, freq="Q")
MONTHS = pd.period_range("1999-03", periods=T, freq="M")
MONTH_ENDS = MONTHS.to_timestamp(how="end").normalize()
WORDS = [f"{a}{b}" for a in "zyxwv" for b in "abcdef"]
LABELS = {
    "years": range(1980, 1980 + T),
    "float years": np.arange(1980.0, 1980 + T),
    "negative": range(-15, 15),
    "fifth years": range(1850, 2000, 5),
    "fractional quarters": 1975 + np.arange(T) / 4,
    "rounded months": np.round(1975 + np.arange(T) / 12, 3),
    "quarters": QUARTERS,
    "fiscal quarters": pd.period_range("1975Q1", periods=T, freq="Q-MAR"),
    "quarter starts": QUARTERS.to_timestamp(),
    "quarter ends": QUARTERS.to_timestamp(how="end"),
    "month ends": MONTH_ENDS,
    "last trading days": pd.date_range("2000", periods=T, freq="BME"),
    "year ends in seconds": pd.date_range("1960", periods=T, freq="YE", unit="s"),
    "weeks": pd.date_range("2000", periods=T, freq="W"),
    "days over a clock change": pd.date_range("2020-03-15", periods=T, tz="Europe/London"),
    "hours": pd.date_range("2020", periods=T, freq="h"),
    "durations": pd.to_timedelta(range(T), unit="D"),
    "intervals": pd.interval_range(0, T),
    "date objects": MONTH_ENDS.date,
    "spreadsheet serials": (MONTH_ENDS - pd.Timestamp("1899-12-30")).days,
    "yyyymm": MONTHS.year * 100 + MONTHS.month,
    "yyyyq": QUARTERS.year * 10 + QUARTERS.quarter,
    "yyyy.q": QUARTERS.year + QUARTERS.quarter / 10,
    "yyyymmdd": MONTH_ENDS.strftime("%Y%m%d").astype(int),
    "ordered words": pd.Categorical(WORDS, WORDS, ordered=True),
    "counts as text": [str(t) for t in range(1, T + 1)],
    "waves": [f"wave {t}" for t in range(1, T + 1)],
    "fiscal years": [f"{year}-{(year + 1) % 100:02}" for year in range(1985, 1985 + T)],
    "stata months": [f"{month.year}m{month.month}" for month in MONTHS],
    "dotted months": [f"{month.year}.{month.month}" for month in MONTHS],
    "stata weeks": [f"{2000 + week // 52}w{week % 52 + 1}" for week in range(40, 40 + T)],
    "half years": [f"{2000 + t // 2}h{t % 2 + 1}" for t in range(T)],
    **{form: QUARTERS.strftime(form) for form in ("%Yq%q", "%Y-Q%q", "Q%q %Y", "%qQ%Y", "%Y:%q")},
    **{
        form: MONTH_ENDS.strftime(form)
        for form in (
            *("%b %Y", "%B %Y", "%Y-%m", "%m/%Y", "%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y"),
            *("%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%m/%d/%Y 0:00"),
        )
    },
}


def relabelled(frame, labels):
    return frame.assign(year=pd.Index(labels).take(frame.year - 1990))


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
@pytest.mark.parametrize("lacking", [None, 17])
def test_order_and_gaps(make_frame, build, assert_same_panel, labels, lacking):
    frame = make_frame(3, T).sample(frac=1, random_state=0)
    kept = [t for t in range(1, T) if lacking not in (t, t - 1)]
    frame = frame[frame.year - 1990 != lacking]
    prepared = build("y ~ lag(x)", relabelled(frame, labels))
    assert_same_panel(prepared, build("y ~ lag(x)", frame))
    periods = prepared.labels.periods
    assert list(periods) == list(pd.Index(labels).take(kept))
    for spelling in (periods, period_text(periods)):
        assert [locate_period(label, periods) for label in spelling] == list(range(len(kept)))
    rebuilt = prepared.design.evaluate(relabelled(frame, labels))
    assert np.isfinite(rebuilt.x).sum() == prepared.panel.mask.sum()


@pytest.mark.parametrize(("closed", "n_periods"), [([8], T - 1), (range(8, 18), T - 2)])
def test_a_holiday_is_no_gap_but_a_fortnight_is(make_frame, build, closed, n_periods):
    days = pd.bdate_range("2021-03-01", periods=T + len(closed)).delete(list(closed))
    assert build("y ~ lag(x)", relabelled(make_frame(3, T), days)).panel.n_periods == n_periods


def test_two_spellings_of_a_period_are_one(make_frame, build, assert_same_panel):
    frame = make_frame(3, T)
    data = relabelled(frame, QUARTERS.astype(str))
    data["year"] = data.year.where(data.id > 1, data.year.str.replace("Q", "-q"))
    assert_same_panel(build("y ~ lag(x)", data), build("y ~ lag(x)", frame))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["01/02/2000", "01/03/2000", "02/01/2000", "03/01/2000"], "day first or month first"),
        (["spring", "summer", "autumn", "winter"], "ordered=True"),
        (["Nov-99", "Dec-99", "Jan-00", "Feb-00"], "ambiguous"),
        (["2000", "2001", "Total", "2002"], "'Total'"),
        (["2000q1", "2000q2", "2000m7", "2000m8"], "ambiguous"),
        (["2000-01-31", "2000-02-30", "2000-03-31", "2000-04-30"], "ambiguous"),
        ([98, 99, 0, 1], "four digits"),
        ([1, 2, 3, np.inf], "inf"),
        (pd.Categorical(["8", "9", "10", "11"], ordered=True), "not in time order"),
        ([1990, 1992, 1995, 1999], "rank(method='dense')"),
    ],
)
def test_doubtful_labels_are_refused(make_frame, refusal, labels, expected):
    assert expected in refusal("y ~ lag(x)", relabelled(make_frame(3, 4), labels))


QUARTERLY = ["quarters", "quarter starts", "quarter ends", "%Yq%q", "Q%q %Y", "yyyyq"]


@pytest.mark.parametrize("kind", QUARTERLY)
@pytest.mark.parametrize(
    "label",
    ["1976Q2", "1976q2", "Q2 1976", pd.Period("1976Q2"), "1976-06-30", dt.date(1976, 4, 1)],
    ids=str,
)
def test_locate_quarter(kind, label):
    assert locate_period(label, pd.Index(LABELS[kind])) == 5


@pytest.mark.parametrize("label", [1988, 1988.0, "1988", pd.Period("1988"), np.int16(1988)])
def test_locate_year(label):
    years = pd.period_range("1985", periods=9, freq="Y")
    for periods in (years, years.year, years.astype(str), years.to_timestamp(how="end")):
        assert locate_period(label, periods) == 3


@pytest.mark.parametrize("kind", QUARTERLY)
@pytest.mark.parametrize("label", ["1990Q1", 1976, "1976", 5, "soon", None, np.nan, pd.NaT, [1]])
def test_locate_gives_the_range(kind, label):
    periods = pd.Index(LABELS[kind])
    with pytest.raises(TVGroupError, match=f"runs from {period_text(periods)[0]} to"):
        locate_period(label, periods)


def test_period_text():
    assert period_text(pd.Index([1990.0, 1990.5])) == ["1990", "1990.5"]
    assert period_text(QUARTERS[:1]) == ["1975Q1"]
    assert period_text(MONTH_ENDS[:1]) == ["1999-03-31"]
