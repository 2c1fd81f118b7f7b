import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep import InputError, limits

TIMES = pd.date_range("2024-01-01", periods=3, freq="30min")
FRAME = pd.DataFrame({"x": [1.5, -2, 3]}, TIMES)
CSV = FRAME.to_csv().encode()
FRAME.to_excel(WORKBOOK := io.BytesIO())


def zipped(**parts):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


PACKED = {
    "gzip": gzip.compress(CSV, mtime=0),  # a test's name must be the same in each worker
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(**{"a/x.csv": CSV, "README.txt": "Hello", "__MACOSX/._x.csv": "?"}),
    "zipped workbook": zipped(x=WORKBOOK.getvalue()),
}


@pytest.mark.parametrize("kind", PACKED)
def test_a_compressed_table_is_read_up_to_the_limit(write, monkeypatch, kind):
    series = sweep.read_series(write(PACKED[kind]))
    assert (series.index.tolist(), series.tolist()) == (TIMES.tolist(), [1.5, -2, 3])
    monkeypatch.setattr(limits, "UNPACKED_BYTES", len(CSV) - 1)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        sweep.read_series(write(PACKED[kind]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(a=CSV, b=CSV), "holds 'a', 'b', but must hold one table"),
        (PACKED["gzip"][:-12], "cannot be unpacked"),
        (b"\x89HDF\r\n\x1a\n\0", "cannot be read as NetCDF"),
        (b"\x89PNG\r\n\x1a\n\0", "not a text file, nor"),
    ],
)
def test_faults(write, content, message):
    with pytest.raises(InputError, match=message):
        sweep.read_series(write(content))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_variables_along_time(tmp_path, engine):
    variables = {
        "load": (("time", "height"), [[1], [np.nan], [3]], {"units": "MWh"}),
        "wind": (("node", "time"), [[0, 0, 0], [0.1, 0.2, 0.3]]),
        "size": ("node", [5, 6]),
    }
    file = tmp_path / "a.nc"
    xr.Dataset(variables, {"time": TIMES, "node": ["north", "south"]}).to_netcdf(
        file, engine=engine
    )
    load = sweep.read_series(file, column="load")
    assert (load.index.tolist(), load.attrs["unit"]) == (TIMES.tolist(), "MW")
    np.testing.assert_array_equal(load, [2, np.nan, 6])
    assert sweep.read_series(file, column="wind south").tolist() == [0.1, 0.2, 0.3]
    with pytest.raises(InputError, match="'wind north', 'wind south'"):
        sweep.read_series(file, column="wind")


def test_netcdf_has_the_limit_too_and_needs_time(tmp_path, monkeypatch):
    xr.Dataset({"x": ("node", np.ones(50))}).to_netcdf(file := tmp_path / "a.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="no variable along time"):
        sweep.read_series(file)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        sweep.read_series(file)


@pytest.mark.parametrize("column", [np.zeros(200_000), ["x" * 2000] * 1000])
def test_parquet_that_unpacks_beyond_the_memory_is_refused(tmp_path, monkeypatch, column):
    pd.DataFrame({"load": column}).to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr("sweep.readers.tables.parquet.total_memory", lambda: 2_000_000)
    with pytest.raises(InputError, match=r"^a\.parquet unpacks to .* half this machine's memory"):
        sweep.read_series(tmp_path / "a.parquet")


def test_parquet_text_is_read_across_row_groups(tmp_path):
    frame = pd.DataFrame({"time": TIMES.astype(str), "load": ["1.5", None, "3"]})
    frame.to_parquet(tmp_path / "a.parquet", row_group_size=1)
    series = sweep.read_series(tmp_path / "a.parquet", fill=0)
    assert (series.index.tolist(), series.tolist()) == (TIMES.tolist(), [1.5, 0, 3])
