"""The lines along which light falls on a tile, for paths that run forwards."""

from lightcanopy_kernels.maths import sampling
from lightcanopy_kernels.maths.rng import Stream, hash_combine, uniform_pair
from lightcanopy_kernels.maths.vectors import read, scale, write
from lightcanopy_kernels.optics.emitters import Emitters, add_sky, pick_beam
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.sources.samples import NO_BEAM, Sights
from lightcanopy_kernels.traversal.world import World

# Steps that spread points evenly through two and through four dimensions (Roberts 2018).
_IN_TWO = (*(1.324717957244746**-power for power in (1, 2)), 0.0, 0.0)
_IN_FOUR = tuple(1.1673039782614187**-power for power in (1, 2, 3, 4))


def lattice_steps(emitters: Emitters, sky_share: float) -> tuple[float, ...]:
    """For x, y and the two numbers that pick a direction."""
    return _IN_TWO if sky_share == 0 and len(emitters.beam_direction) == 1 else _IN_FOUR


def release_height(world: World) -> float:
    return max(world.top, world.ground_height, 0.0) + 1


@kernel
def emit(
    world: World,
    emitters: Emitters,
    sky_share: float,
    seed: Stream,
    first: int,
    step: tuple[float, ...],
    height: float,
    white: Float64s,
    sights: Sights,
    colours: Float64s,
) -> None:
    """Fill `sights`, and add the irradiance that each stands for to (sights, bands) `colours`.

    `sky_share` of them come from the skies, and they count from `first`. `white` is 1 in each band.
    """
    stream = hash_combine(seed, -4)
    (x0, y0), (u0, v0) = uniform_pair(stream, -1), uniform_pair(stream, -2)
    for index, sight in enumerate(sights):
        n = first + index
        x, y = _fraction(x0 + n * step[0]), _fraction(y0 + n * step[1])
        u, v = _fraction(u0 + n * step[2]), _fraction(v0 + n * step[3])
        if u < sky_share:
            direction = sampling.cosine_power_direction(1.0, u / sky_share, v)
            add_sky(emitters, direction, 1 / sky_share, white, colours[index])
        else:
            beam, gain = pick_beam(emitters, (u - sky_share) / (1 - sky_share))
            direction = read(emitters.beam_direction[beam])
            gain *= direction[2] / (1 - sky_share)
            for band in range(len(white)):
                colours[index, band] += gain * emitters.beam_irradiance[beam, band]
        write(sight.start, ((x - 0.5) * world.tile_x, (y - 0.5) * world.tile_y, height))
        write(sight.anchor, read(sight.start))
        write(sight.directions[0], scale(direction, -1.0))
        sight.stream, sight.gain, sight.lines = hash_combine(stream, n), 1.0, 1
        sight.beam, sight.bounce, sight.on_face = NO_BEAM, 1, False


@inline
def _fraction(number: float) -> float:
    return number - int(number)
