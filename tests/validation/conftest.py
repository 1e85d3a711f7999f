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

_NOT_WITH_BUNDLES = (
    # These need each sensor's or triangle's paths to be its own.
    "test_error_bars.py",
    "test_sunlit_sensors",
    "test_stopping_early_brings_no_bias_that_matters",
    "test_fewer_rays_than_triangles_give_the_right_total",
    # These compare two scenes path by path.
    "test_sensors_among_instances",
    "test_rows_traced_from",
    "test_map_coordinates_lose_no_accuracy",
    "test_a_vast_floor_does_not_blur_a_small_plant",
    "test_a_tile_is_its_explicit_repetition",
    "test_faces_of_no_area_keep_their_rows",
    "test_only_a_tiles_size_matters",
    "test_triangles_and_sensors_may_each_lie_in_any_tile",
    # These hold only what has no noise. Bundles count their hits, so they do have some.
    "test_a_lone_leaf",
    # Bundles take a least number of rays, and overshoot a loose target.
    "test_a_limit_that_is_too_low_is_kept_and_reported",
    "test_sensors_meet_it_and_stop_soon_after",
    # A few large faces, or few sensors, get wider or less even errors from shared directions.
    "test_a_sun_at_half_a_degree_in_a_narrow_tile",
    "test_absorbed_light_in_a_shifted_tile_in_map_coordinates",
    "test_black_walls_in_rows",
    "test_sensors[bundles-sun-tiled",
    "test_sensors[bundles-sun and overcast sky-tiled",
    # Bundles cannot resolve its gap of a micrometre in a scene of 20 m.
    "test_a_sensor_averages_over_its_square",
    # Bundles are precise enough here to show that finite leaves are not a turbid medium.
    "test_horizontal_leaves_follow_the_two_stream_solution",
    # These would take minutes: millions of instanced triangles, or very many lines or seasons.
    "test_rami4pilps.py",
    "test_soybean.py",
    "test_error_bars_match_the_spread_over_seeds",
)


def pytest_generate_tests(metafunc):
    topic = metafunc.module.__name__.rpartition("test_")[2]
    backends = _BACKENDS
    if topic in _NOT_ON_EMBREE:
        backends = [_BACKENDS[0], *_BACKENDS[2:]]
    if "command" in metafunc.fixturenames or "reference_itself" in metafunc.function.__name__:
        backends = backends[:1]  # another backend would show nothing new
    if topic not in _NO_BACKEND:
        metafunc.parametrize("backend", backends, indirect=True, scope="module")


def pytest_collection_modifyitems(config, items):
    def is_left_out(item):
        given = getattr(getattr(item, "callspec", None), "params", {})
        return given.get("backend") == "bundles" and (
            given.get("method", "both") != "both"
            or given.get("lines") == 1
            or any(name in item.nodeid for name in _NOT_WITH_BUNDLES)
        )

    items[:] = [item for item in items if not is_left_out(item)]


@pytest.fixture(scope="module", autouse=True)
def backend(request):
    with pytest.MonkeyPatch.context() as monkeypatch:
        yield use(getattr(request, "param", "cpu"), monkeypatch)
