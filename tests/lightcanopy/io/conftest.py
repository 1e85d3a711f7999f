import numpy as np
import pytest

import lightcanopy as lc


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def refused(write):
    """Require that a file is refused with a message that holds its name and every phrase."""

    def refused(name, content, *phrases):
        read = lc.read_sensors if name.endswith(".csv") else lc.read_mesh
        with pytest.raises(lc.InputError) as caught:
            read(write(name, content))
        before, found, message = str(caught.value).partition(name)
        assert found, before
        for phrase in phrases:
            assert phrase in message

    return refused


@pytest.fixture
def area_vectors():
    """Each face's area times its unit normal."""

    def area_vectors(mesh):
        a, b, c = mesh.vertices[mesh.faces.T]
        return np.cross(b - a, c - a) / 2

    return area_vectors
