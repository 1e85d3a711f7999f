"""Every check of the physics runs on every backend. Embree and CUDA on the host are slow."""

import pytest

from support.backends import use

_BACKENDS = [
    "cpu",
    pytest.param("embree", marks=pytest.mark.slow),
    pytest.param("cuda on host", marks=pytest.mark.slow),
    pytest.param("bundles", marks=pytest.mark.slow),
    pytest.param("cuda", marks=pytest.mark.gpu),
]

# These take many seeds to test code that Embree shares with the CPU backend.
_NOT_ON_EMBREE = ("both_directions", "error_bars", "error_bars_of_absorption", "seasons", "targets")
_NO_BACKEND = ("aster_paper", "clover_paper", "greenlab_paper", "rice_paper", "sun", "wheat_paper")


def pytest_generate_tests(metafunc):
    topic = metafunc.module.__name__.rpartition("test_")[2]
    backends = _BACKENDS
    if topic in _NOT_ON_EMBREE:
        backends = [_BACKENDS[0], *_BACKENDS[2:]]
    if "command" in metafunc.fixturenames or "reference_itself" in metafunc.function.__name__:
        backends = backends[:1]  # another backend would show nothing new
    if topic not in _NO_BACKEND:
        metafunc.parametrize("backend", backends, indirect=True, scope="module")


@pytest.fixture(scope="module", autouse=True)
def backend(request):
    with pytest.MonkeyPatch.context() as monkeypatch:
        yield use(getattr(request, "param", "cpu"), monkeypatch)
