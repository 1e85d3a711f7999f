import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def _quick_pictures(monkeypatch):
    """Fewer pixels and a coarser ground, and no figure left open."""
    monkeypatch.setattr("lightcanopy.viewer.still._PIXELS", 300)
    monkeypatch.setattr("lightcanopy.viewer.pictures._PIXELS", 300)
    monkeypatch.setattr("lightcanopy.viewer.snapshots._GROUND_POINTS", 12)
    monkeypatch.setattr("lightcanopy.viewer.snapshots._SENSOR_RAYS", 1000)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")
