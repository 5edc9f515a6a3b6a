import json
from pathlib import Path

import pandas as pd
import pytest

from tvgroup import PanelIFEGroupBreakResults

FOLDER = Path(__file__).parent


def test_the_version_1_file_still_loads():
    results = PanelIFEGroupBreakResults.load(FOLDER / "version_1.tvg")
    expected = json.loads((FOLDER / "version_1.json").read_text())
    assert results.params.to_dict() == expected["params"]
    assert results.bse.to_dict() == pytest.approx(expected["bse"], rel=1e-14)
    assert results.break_dates == [pd.Period(date) for date in expected["break_dates"]]
    assert results.groups.to_numpy(dtype=int).tolist() == expected["groups"]
    assert results.nobs == expected["nobs"]
    assert results.break_test.pvalue == expected["break_pvalue"]
    assert results.settings.trim == expected["trim"]
    assert expected["break_dates"][0] in str(results.summary())
    predicted = results.predict(pd.DataFrame(expected["last_rows"]))
    assert predicted.tail(2).tolist() == pytest.approx(expected["last_fitted"])
