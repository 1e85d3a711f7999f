"""Generate the photons that fall on a tile, for paths that run forwards from the emitters."""

from lightcanopy_kernels.maths.rng import Stream, hash_combine, uniform_pair
from lightcanopy_kernels.maths.vectors import read, scale, write
from lightcanopy_kernels.optics.emitters import Emitters, sample_emission
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.sources.samples import NO_EMITTER, PrimarySamples
from lightcanopy_kernels.traversal.world import World

# Steps that spread points evenly through two and through four dimensions (Roberts 2018).
_IN_TWO = (*(1.324717957244746**-power for power in (1, 2)), 0.0, 0.0)
_IN_FOUR = tuple(1.1673039782614187**-power for power in (1, 2, 3, 4))


def lattice_steps(emitters: Emitters, sky_share: float) -> tuple[float, ...]:
    """For x, y and the two numbers that pick a direction."""
    return _IN_TWO if sky_share == 0 and len(emitters.direction) == 1 else _IN_FOUR


def release_height(world: World) -> float:
    return max(world.top, world.ground_height, 0.0) + 1


@kernel
def generate_photons(
    world: World,
    emitters: Emitters,
    sky_share: float,
    seed: Stream,
    first: int,
    step: tuple[float, ...],
    height: float,
    white: Float64s,
    primaries: PrimarySamples,
    flux: Float64s,
) -> None:
    """Fill `primaries`, and add the irradiance that each stands for to (photons, bands) `flux`.

    They count from `first` along a randomly shifted lattice.
    """
    stream = hash_combine(seed, -4)
    (x0, y0), (u0, v0) = uniform_pair(stream, -1), uniform_pair(stream, -2)
    for index, primary in enumerate(primaries):
        n = first + index
        x, y = _fraction(x0 + n * step[0]), _fraction(y0 + n * step[1])
        u, v = _fraction(u0 + n * step[2]), _fraction(v0 + n * step[3])
        direction = sample_emission(emitters, sky_share, u, v, white, flux[index])
        write(primary.start, ((x - 0.5) * world.tile_x, (y - 0.5) * world.tile_y, height))
        write(primary.anchor, read(primary.start))
        write(primary.directions[0], scale(direction, -1.0))
        primary.stream, primary.weight, primary.rays = hash_combine(stream, n), 1.0, 1
        primary.emitter, primary.bounce, primary.on_face = NO_EMITTER, 1, False


@inline
def _fraction(number: float) -> float:
    return number - int(number)
