"""The bidirectional scattering distribution function (BSDF) of a bi-Lambertian surface.

A `bsdf` is the (3 lobes, bands) row of the table of optics for the side that a path arrives on.
The table is made for paths that run with the light or against it, so the functions serve both.
As in pbrt, `wo` points back along the path and `wi` onwards. `normal` is that of the front.
"""

from lightcanopy_kernels.maths import spectra
from lightcanopy_kernels.maths.sampling import lambertian_direction
from lightcanopy_kernels.maths.vectors import Vector, dot, scale
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import choose

REFLECTION, DIFFUSE_TRANSMISSION, DIRECT_TRANSMISSION = 0, 1, 2


def bsdfs_of(table: Float64s) -> Float64s:
    """Lay the table of optics out as (2 * surface + side, 3 lobes, padded bands)."""
    return spectra.padded(table.reshape(-1, *table.shape[2:]))


@inline
def pass_through(bsdf: Float64s, throughput: Float64s) -> float:
    """Leave in `throughput` what goes straight through, and give its largest value."""
    largest = spectra.largest_product(throughput, bsdf[DIRECT_TRANSMISSION])
    spectra.set_product(throughput, throughput, bsdf[DIRECT_TRANSMISSION], 1.0)
    return largest


@inline
def scattering_albedo(bsdf: Float64s, albedo: Float64s) -> None:
    """Set `albedo` to the share that is neither absorbed nor passed straight through."""
    spectra.set_sum(albedo, bsdf[REFLECTION], bsdf[DIFFUSE_TRANSMISSION])


@inline
def lobe_weights(bsdf: Float64s, throughput: Float64s, bias: float) -> tuple[float, float]:
    """Weigh reflection and diffuse transmission by their brightest band, and favour the first."""
    return (
        spectra.largest_product(throughput, bsdf[REFLECTION]) * (1 + bias),
        spectra.largest_product(throughput, bsdf[DIFFUSE_TRANSMISSION]) * (1 - bias),
    )


@inline
def evaluate_bsdf(bsdf: Float64s, normal: Vector, wo: Vector, wi: Vector, value: Float64s) -> None:
    """Set `value` to pi times the BSDF, times the cosine of `wi`."""
    cosine = dot(normal, wi)
    reflects = (cosine < 0) == (dot(normal, wo) < 0)
    spectra.set_scaled(value, bsdf[REFLECTION if reflects else DIFFUSE_TRANSMISSION], abs(cosine))


@inline
def sample_bsdf(
    bsdf: Float64s,
    normal: Vector,
    wo: Vector,
    weights: tuple[float, float],
    u_lobe: float,
    u: tuple[float, float],
    value: Float64s,
) -> Vector:
    """Pick a lobe by its weight and give `wi`. Set `value` to BSDF times cosine over density."""
    reflection, transmission = weights
    total = reflection + transmission
    # Rounding must never pick a lobe that has no light.
    reflects = (u_lobe * total < reflection) | (transmission == 0)
    lobe = REFLECTION if reflects else DIFFUSE_TRANSMISSION
    spectra.set_scaled(value, bsdf[lobe], total / choose(reflects, reflection, transmission))
    to_front = reflects != (dot(normal, wo) < 0)
    return lambertian_direction(scale(normal, choose(to_front, 1.0, -1.0)), u[0], u[1])
