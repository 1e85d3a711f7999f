import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def _quick_pictures(monkeypatch):
    """Fewer pixels and a coarser ground, and no figure left open."""
    monkeypatch.setattr("lightcanopy.viewing.still._PIXELS", 300)
    monkeypatch.setattr("lightcanopy.pictures._PIXELS", 300)
    monkeypatch.setattr("lightcanopy.viewing.moments._GROUND_POINTS", 12)
    monkeypatch.setattr("lightcanopy.viewing.moments._SENSOR_RAYS", 1000)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")
