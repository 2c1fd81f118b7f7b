import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def series(tmp_path):
    """``series(values)`` writes a synthetic time series, and returns the study's key for it."""

    def write(values, step="1h", start="2030-01-01"):
        file = tmp_path / f"series{len(list(tmp_path.iterdir()))}.csv"
        times = pd.date_range(start, periods=len(values), freq=step, name="time")
        pd.DataFrame({"value": np.asarray(values, float)}, times).to_csv(file)
        return {"file": str(file), "column": "value"}

    return write
