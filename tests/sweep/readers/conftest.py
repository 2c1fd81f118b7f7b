import pytest

from sweep.readers.tables.table import read_table
from sweep.spec.sources import TableSource


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        file = tmp_path / name
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    return write


@pytest.fixture
def table(write):
    return lambda content, **options: read_table(TableSource(file=write(content), **options))
