"""Write the version 1 file that every later release must read, and the values that it holds.

Once version 1 is released these files stay as they are: a new format gets files of its own.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from tvgroup import PanelIFEGroupBreak, Settings, TVGroupWarning

FOLDER = Path(__file__).parent


def small_panel():
    rng = np.random.default_rng(0)
    unit, period = np.indices((16, 31))
    x, z, noise = rng.normal(size=(3, *unit.shape))
    slopes = np.where(period <= 15, 1.0 * (unit >= 8), 2.0 * (unit % 2))
    y = slopes * x + 0.3 * z + np.outer(rng.normal(1, 1, 16), rng.normal(size=31)) + 0.2 * noise
    quarters = pd.period_range("2000Q1", periods=31, freq="Q")
    columns = {"firm": [f"f{i:02d}" for i in unit.ravel()], "quarter": quarters[period.ravel()]}
    return pd.DataFrame(columns | {"y": y.ravel(), "x": x.ravel(), "z": z.ravel()}).drop(index=40)


def main():
    data = small_panel()
    model = PanelIFEGroupBreak("y ~ x + lag(x)", data, "firm", "quarter", common="center(z)")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TVGroupWarning)
        results = model.fit(settings=Settings(trim=0.2))
    results.save(FOLDER / "version_1.tvg")
    rows = data.tail(3)
    expected = {
        "params": results.params.to_dict(),
        "bse": results.bse.to_dict(),
        "break_dates": [str(date) for date in results.break_dates],
        "groups": results.groups.to_numpy(dtype=int).tolist(),
        "nobs": results.nobs,
        "break_pvalue": results.break_test.pvalue,
        "trim": results.settings.trim,
        "last_rows": rows.astype({"quarter": str}).to_dict("list"),
        "last_fitted": results.fittedvalues.tail(2).tolist(),
    }
    (FOLDER / "version_1.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()
