// Generate the photons that fall on a tile, a thread each. See photons.py.
#include "samples.cuh"

INLINE float lattice(float shift, i64 n, u64 step) {
    return uniform(((u64)(shift * 0x1p24f) << 40) + (u64)n * step);
}

KERNEL void generate_photons(i64 count, World world, Emitters emitters, float sky_share, u64 seed,
                             i64 first, LatticeSteps steps, float height, float* fluxes,
                             PrimarySample* primaries) {
    i64 index = thread_index(), n = first + index;
    if (index >= count) return;
    u64 stream = hash_combine(seed, -4);
    Pair place = uniform_pair(stream, -1), light = uniform_pair(stream, -2);
    float x = lattice(place.u, n, steps.x), y = lattice(place.v, n, steps.y);
    float u = lattice(light.u, n, steps.u), v = lattice(light.v, n, steps.v);
    float white[BANDS], flux[BANDS] = {};
    fill(white, 1);
    PrimarySample primary = {hash_combine(stream, n)};
    primary.directions[0] = sample_emission(emitters, sky_share, u, v, white, flux) * -1.f;
    primary.start = primary.anchor = {(x - 0.5f) * world.tile_x, (y - 0.5f) * world.tile_y, height};
    primary.weight = 1, primary.emitter = NO_EMITTER, primary.bounce = 1, primary.rays = 1;
    primaries[index] = primary;
    set_scaled(fluxes + BANDS * index, flux, 1);
}
