"""The CUDA source compiles for real GPUs, and keeps within its memory. Nothing here runs on one."""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lightcanopy_kernels
from lightcanopy.engine.backends.cuda import header
from lightcanopy.engine.backends.cuda.source import (
    KERNELS,
    Occupancy,
    options_for,
    source_of,
)

SOURCES = Path(lightcanopy_kernels.__file__).parent
REGISTERS = 65_536  # of a multiprocessor, in the CUDA programming guide's technical specifications
FILES = sorted(set(KERNELS.values()))
ROOT = Path(__file__).parents[2]


def test_every_kernel_is_listed_and_all_source_is_ascii():
    found = {
        name: path.relative_to(SOURCES).as_posix()
        for path in SOURCES.rglob("*.cu")
        for name in re.findall(r"KERNEL void (\w+)", path.read_text("ascii"))
    }
    assert found == KERNELS
    assert all(path.read_bytes().isascii() for path in SOURCES.rglob("*.cuh"))


def test_the_generated_header_is_current():
    assert header.PATH.read_text("ascii") == header.header(), f"run python -m {header.__name__}"


@pytest.fixture(scope="module")
def architectures():
    pytest.importorskip("cupy", reason="needs the extra cuda13 or cuda12")
    from cupy.cuda import nvrtc

    return [each for each in nvrtc.getSupportedArchs() if each >= 75]


def compile_with_nvrtc(text, options, architecture):
    """The log. CuPy's public functions ask a device for its architecture, so this goes below."""
    from cupy.cuda.compiler import _NVRTCProgram

    log = io.StringIO()
    added = f"-arch=sm_{architecture}", "--device-as-default-execution-space"
    cubin, _ = _NVRTCProgram(text, "source.cu", method="cubin").compile((*options, *added), log)
    assert cubin.startswith(b"\x7fELF")
    assert not re.search("warning #(?!177)", log.getvalue())  # 177: a header's constant is unused
    return log.getvalue()


def compile_as_cupy_does(file, architecture, bands, instances):
    """Each kernel's registers and spilled bytes, with the options that RawModule would add."""
    from cupy._core.core import assemble_cupy_compiler_options

    options = (
        *assemble_cupy_compiler_options(options_for(file, bands, instances, Occupancy())),
        "-ftz=true",
    )
    log = compile_with_nvrtc(source_of(file), (*options, "--ptxas-options=-v"), architecture)
    pattern = r"entry function '(\w+)'.*?(\d+) bytes spill stores, (\d+) bytes.*?Used (\d+) reg"
    found = re.findall(pattern, log, re.S)
    assert {name for name, *_ in found} == {name for name in KERNELS if KERNELS[name] == file}
    return {name: (int(used), int(stores) + int(loads)) for name, stores, loads, used in found}


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES)
def test_nvrtc_finds_no_spills_from_sm_75_to_the_newest(architectures, file):
    assert architectures[0] == 75
    # Only the path kernels come anywhere near the limit, and compiling is slow.
    for architecture in (
        architectures
        if file == "integrator/megakernel.cu"
        else architectures[:: len(architectures) - 1]
    ):
        for name, (registers, spilled) in compile_as_cupy_does(file, architecture, 3, True).items():
            assert spilled == 0, (name, architecture)
            # Below two blocks, a multiprocessor has too few warps to hide the latency of memory.
            assert REGISTERS // (registers * Occupancy().threads) >= 2, (name, architecture)


@pytest.mark.slow
@pytest.mark.parametrize(("bands", "instances"), [(3, False), (8, True), (200, True)])
def test_nor_with_other_options(architectures, bands, instances):
    for architecture in (architectures[0], architectures[-1]):
        kernels = compile_as_cupy_does("integrator/megakernel.cu", architecture, bands, instances)
        assert [spilled for _, spilled in kernels.values()] == [0, 0, 0]


def test_the_stand_in_offers_only_what_cupy_has(architectures):
    import cupy

    from support import cuda_on_host

    def names(space, real):
        for name, value in vars(space).items():
            assert hasattr(real, name), name
            if type(value) is type(space):
                names(value, getattr(real, name))

    names(cuda_on_host.cuda, cupy.cuda)
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES)
def test_each_file_compiles_alone_with_no_options(architectures, file):
    """Its own includes and the macros' defaults are enough, as plain `nvcc -cubin` needs."""
    compile_with_nvrtc(
        (SOURCES / file).read_text("ascii"), (f"-I{(SOURCES / file).parent}",), architectures[0]
    )


SANITIZED = """
import sys
from support import cuda_on_host
import lightcanopy as lc
import lightcanopy.engine.packing.trees
from support.canopies import scattered_sensors
from support.stands import SUN_AND_SKY, mixture
sys.modules["cupy"] = cuda_on_host
cuda_on_host.state.flags = ("-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
lightcanopy.engine.packing.trees._MOST_WRITTEN_OUT = 0
day = lc.Weather.clear_sky(lc.Site(48, 2, timezone=1), "2024-05-01", "2024-05-01")
for scene in (mixture(), mixture(None), lc.Scene(ground=None)):
    for rays in (1, 2, 131):
        lc.sense(scene, scattered_sensors(7), SUN_AND_SKY, rays=rays, backend="cuda")
        lc.absorb(scene, SUN_AND_SKY, total_rays=9 * rays, backend="cuda")
    lc.sense_season(scene, scattered_sensors(3), day, rays=50, backend="cuda")
    lc.absorb_season(scene, day, total_rays=1001, backend="cuda")
print(*sorted({name for name, _ in cuda_on_host.state.launches}), flush=True)

# The sanitizer must be able to fail: here a kernel reads past the end of its array.
import numpy as np
from lightcanopy.engine.backends.cuda.device import current_device
gpu = current_device()
arguments = gpu.reserve(16), np.int32(1), np.int64(5), gpu.reserve(40)
gpu.launch(gpu.kernel("moments", 3, False), 5, *arguments)
"""


@pytest.mark.slow
def test_every_kernel_is_clean_under_the_sanitizers():
    if not shutil.which("g++") or sys.platform != "linux":
        pytest.skip("needs g++ on Linux")
    preload = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    settings = {"LD_PRELOAD": " ".join(preload), "ASAN_OPTIONS": "detect_leaks=0"}
    path = os.pathsep.join([str(ROOT / "tests"), *sys.path])
    done = subprocess.run(
        [sys.executable, "-c", SANITIZED],
        env={**os.environ, **settings, "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == sorted(KERNELS), done.stderr
    assert "heap-buffer-overflow" in done.stderr
