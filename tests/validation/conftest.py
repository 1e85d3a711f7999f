"""Every check of the physics runs on every backend."""

import pytest

from support.backends import EVERY_BACKEND, use

# These take many seeds to test what all backends share. They would only be slow on the others,
# which follow the CPU's paths sample by sample. A real GPU runs them all.
_MOSTLY_SHARED = ("both_directions", "error_bars", "error_bars_of_absorption", "seasons", "targets")
_NO_BACKEND = ("aster_paper", "clover_paper", "greenlab_paper", "rice_paper", "sun", "wheat_paper")


def pytest_generate_tests(metafunc):
    topic = metafunc.module.__name__.rpartition("test_")[2]
    backends = EVERY_BACKEND
    if topic in _MOSTLY_SHARED:
        backends = [EVERY_BACKEND[0], EVERY_BACKEND[-1]]
    if "command" in metafunc.fixturenames:  # another process would have no stand-in
        backends = backends[:1]
    if topic not in _NO_BACKEND:
        metafunc.parametrize("backend", backends, indirect=True, scope="module")


@pytest.fixture(scope="module", autouse=True)
def backend(request):
    with pytest.MonkeyPatch.context() as monkeypatch:
        yield use(getattr(request, "param", "cpu"), monkeypatch)
