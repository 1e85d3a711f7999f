"""Each physics function gives the same in numba and in CUDA, for the same random arguments.

A case is one line of C++ that is also one line of Python. Its variables are those of `INPUTS`.
"""

import ctypes
import inspect
import re
import shutil

import numba
import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.engine.backends.cuda import structs
from lightcanopy.engine.backends.cuda.source import source_of
from lightcanopy.engine.packing.lights import pack_lights
from lightcanopy_kernels.integrator import estimator
from lightcanopy_kernels.maths import rng, sampling
from lightcanopy_kernels.optics import bsdf, emitters
from lightcanopy_kernels.sources import samples
from support.canopies import unit
from support.cuda_on_host import compile_for_host

MODULES = rng, sampling, bsdf, emitters, samples, estimator
BANDS, COUNT = 4, 4000

CASES = """
    uniform_pair(stream, cell)
    uniform_pair(hash_combine(stream, -cell), direction_draw(rays))
    uniform_pair(sensor_stream(stream, hash_combine(stream, 1)), -1)
    point_on_circle(u)
    tangents(normal)
    cosine_power_direction(exponent, u, v)
    lambertian_direction(normal, u, v)
    guided_direction(normal, wi, u)
    upward_bias(2 * u - 1)
    ring_count(cells, flag)
    cells_inside(rays, 9, cells, flag)
    stratified_direction(normal, exponent, cell, cells, ring_of_cell(cell, cells, flag), u, pair)
    ring_of_cell(cell, cells, flag)
    point_in_triangle(normal, wo, wi, u, v)
    piece_of_triangle(normal, wo, wi, u, cells)
    find_interval(lights.cdf, 0, 5, u)
    pass_through(bsdf, spectrum)
    scattering_albedo(bsdf, spectrum)
    lobe_weights(bsdf, throughput, upward_bias(v))
    evaluate_bsdf(bsdf, normal, wo, wi, spectrum)
    sample_bsdf(bsdf, normal, wo, lobe_weights(bsdf, throughput, v), u, pair, spectrum)
    sky_shape(shape, wi)
    add_sky_radiance(lights, wi, u, throughput, spectrum)
    add_irradiance(lights, rays % 5, u, throughput, spectrum)
    sample_incident(lights, u)
    sample_emission(lights, v, u, v, throughput, spectrum)
    sample_shadow_ray(lights, 0, 1, cell, cells, u)
    sample_shadow_ray(lights, rays % 5, 5, cell, cells, u)
    sensor_response(normal, exponent, wi)
    survival_probability(2 * u, bounce + 1)
    crossing_survival(2 * u * flag, bounce, rays)
    bounce_survival(3 * u, bounce, rays)
    crossing_threshold(rays)
    is_guided(bounce, rays)
    has_control_variate(bounce, rays)
    roulette_control_variate(spectrum, throughput, u - v)
""".strip().split("\n    ")

# Parts of other functions, or of the host's preparation, with no twin of their own.
UNPAIRED = {"uniforms_in", "point_in_cell", "sky_shapes"}

INPUTS = np.dtype(
    [
        *[(name, "u8" if name == "stream" else "i8") for name in ("stream", "cell", "cells")],
        *[(name, "i4") for name in ("rays", "bounce", "flag")],
        *[(name, "f4") for name in ("u", "v", "exponent")],
        ("pair", "f4", 2),
        *[(name, "f4", 3) for name in ("normal", "wo", "wi")],
        ("shape", "f4", 9),
        ("bsdf", "f4", (3, BANDS)),
        ("throughput", "f4", BANDS),
        ("spectrum", "f4", BANDS),  # the one that functions write to
    ],
    align=True,
)

HARNESS = """
struct Inputs {
    u64 stream; i64 cell, cells; int rays, bounce, flag; float u, v, exponent; Pair pair;
    Vector normal, wo, wi; float shape[9], bsdf[3 * BANDS], throughput[BANDS], spectrum[BANDS];
};
struct Out {
    double* at;
    void put(double x) { *at++ = x; }
    void put(Pair x) { put(x.u), put(x.v); }
    void put(Vector x) { put(x.x), put(x.y), put(x.z); }
    void put(Ring x) { put(x.first), put(x.end); }
    void put(Tangents x) { put(x.across), put(x.upward); }
    void put(Corners x) { put(x.a), put(x.b), put(x.c); }
    void put(WeightedDirection x) { put(x.direction), put(x.weight); }
    void put(EmitterSample x) { put(x.emitter), put(x.direction), put(x.weight); }
    template <class T> void operator,(T x) { put(x); }  // which a void result never calls
};
#define CASE(number, ...) \\
    extern "C" void case_##number(Inputs* inputs, int count, Emitters& lights, double* all) { \\
        for (Out out = {all}; count--; ++inputs) { \\
            [[maybe_unused]] auto& [NAMES] = *inputs; \\
            out, __VA_ARGS__; \\
            EACH_BAND(band) out.put(spectrum[band]); \\
        } \\
    }
""".replace("NAMES", ", ".join(INPUTS.names))


def physics():
    return {
        name: function
        for module in MODULES
        for name, function in vars(module).items()
        if getattr(function, "__module__", None) == module.__name__ and hasattr(function, "py_func")
    }


@pytest.fixture(scope="module")
def lights():
    perez = {"sun_elevation": 40, "sun_azimuth": 115, "clearness": 3, "brightness": 0.2}
    beams = {"elevation": [10, 30, 50, 70, 90], "azimuth": [0, 90, 180, 270, 0]}
    every = [
        lc.Sky([1, 2, 3, 4]),
        lc.Sky([3, 1, 1, 2], model="perez", **perez),
        lc.Sky(1, model="overcast"),
        lc.Sky.from_directions([2, 1, 4, 3], **beams),
    ]
    packed, _ = pack_lights(every, list("abcd"))
    return packed._make(array.astype(np.float32).astype(np.float64) for array in packed)


@pytest.fixture(scope="module")
def inputs(lights):
    random, inputs = np.random.default_rng(0), np.zeros(COUNT, INPUTS)
    inputs["stream"] = random.integers(2**64, size=COUNT, dtype=np.uint64)
    inputs["cells"] = 1.2 ** random.uniform(0, 50, COUNT)
    inputs["cell"] = random.integers(inputs["cells"])
    inputs["rays"], inputs["flag"] = random.integers([[1], [0]], [[9], [2]], (2, COUNT))
    inputs["bounce"] = random.choice([0, 1, 2, 3, 4, 255, 256, 257, 1000], COUNT)
    inputs["exponent"] = random.choice([0, 1, 1, 2.5, 20], COUNT)
    inputs["shape"] = lights.sky_shapes[random.integers(2, size=COUNT)]
    for name in ("u", "v", "pair", "bsdf", "throughput", "spectrum"):
        inputs[name] = random.uniform(0.001, 0.999, inputs[name].shape)
    inputs["bsdf"][::7, 0] = inputs["bsdf"][1::7, 1] = 0  # a lobe without light
    for name in ("normal", "wo", "wi"):
        inputs[name] = unit(random.normal(size=(COUNT, 3)))
    inputs["normal"][::10] = 0, 0, 1
    return inputs


@pytest.fixture(scope="module")
def library():
    if not shutil.which("g++"):
        pytest.skip("needs g++")
    cases = "".join(f"CASE({number}, {case})\n" for number, case in enumerate(CASES))
    code = source_of("integrator/path.cuh") + HARNESS + cases
    return compile_for_host(code, ("--std=c++17", f"-DBANDS={BANDS}", "-Wno-unused-value"))


def in_cuda(library, case, inputs, lights, width):
    arrays = {name: array.astype(np.float32) for name, array in lights._asdict().items()}
    pointers = {name: array.ctypes.data for name, array in arrays.items()}
    counts = {"skies": len(lights.sky_shapes), "directional": len(lights.direction)}
    argument = structs.records(structs.EMITTERS, 1, **pointers, **counts)
    own, results = inputs.copy(), np.full((COUNT, width), np.nan)
    first, *others = (ctypes.c_void_p(each.ctypes.data) for each in (own, argument, results))
    getattr(library, f"case_{CASES.index(case)}")(first, COUNT, *others)
    return results


def in_numba(case, inputs, lights):
    used = [name for name in INPUTS.names if re.search(rf"\b{name}\b", case)]
    function = numba.njit(eval(f"lambda lights, {', '.join(used)}: {case}", physics()))
    results = []
    for row in inputs:
        values = {name: _as_argument(name, row[name]) for name in {*used, "spectrum"}}
        result = function(lights, *(values[name] for name in used))
        results.append([*_flat(result), *values["spectrum"]])
    return np.array(results, dtype=float)


def _as_argument(name, value):
    if name in ("pair", "normal", "wo", "wi"):
        return tuple(value.tolist())
    return value.astype(np.float64) if value.ndim else value if name == "stream" else value.item()


def _flat(result):
    if isinstance(result, tuple):
        return [number for part in result for number in _flat(part)]
    return [] if result is None else [result]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_twins_agree(library, inputs, lights, case):
    expected = in_numba(case, inputs, lights)
    found = in_cuda(library, case, inputs, lights, expected.shape[1])
    assert len(np.unique(np.delete(expected, np.s_[-BANDS:], 1), axis=0)) > 1 or "spectrum" in case
    # Single precision may tip a rare choice, or lose digits in a difference.
    assert np.isclose(found, expected, rtol=2e-5, atol=2e-6).all(axis=1).mean() > 0.998


def test_every_function_has_a_case_and_a_twin_with_the_same_parameters():
    source = source_of("integrator/path.cuh")
    for name, function in physics().items():
        if name not in UNPAIRED:
            assert re.search(rf"\b{name}\(", " ".join(CASES)), name
            declared = re.search(rf"INLINE \w+ {name}\((.*?)\)", source, re.S)[1]
            theirs = [re.search(r"\w+$", each)[0] for each in declared.split(",")]
            assert theirs == list(inspect.signature(function.py_func).parameters), name
