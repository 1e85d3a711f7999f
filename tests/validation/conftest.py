"""Every check of the physics runs on every backend."""

import pytest

from backends import EVERY_BACKEND, use


@pytest.fixture(scope="module", autouse=True, params=EVERY_BACKEND)
def backend(request):
    with pytest.MonkeyPatch.context() as monkeypatch:
        yield use(request.param, monkeypatch)
