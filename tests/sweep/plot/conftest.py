import pytest
from matplotlib.figure import Figure


@pytest.fixture
def ax():
    """Axes whose figure is drawn at the end, since that is when bad text would fail."""
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()
