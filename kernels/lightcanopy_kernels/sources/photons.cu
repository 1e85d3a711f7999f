// The lines along which light falls on a tile, a thread each. See emitting.py.
#include "../maths/sampling.cuh"
#include "samples.cuh"
#include "../traversal/world.cuh"

// The lattice's steps, as shares of 2**64, in which sums wrap exactly.
struct Steps {
    u64 x, y, u, v;
};

INLINE float lattice(float shift, i64 n, u64 step) {
    return uniform(((u64)(shift * 0x1p24f) << 40) + (u64)n * step);
}

KERNEL void emit(i64 count, World world, Emitters emitters, float sky_share, u64 seed, i64 first,
                 Steps steps, float height, Sight* sights, float* colours) {
    i64 index = thread_index(), n = first + index;
    if (index >= count) return;
    u64 stream = hash_combine(seed, -4);
    Pair place = uniform_pair(stream, -1), light = uniform_pair(stream, -2);
    float x = lattice(place.u, n, steps.x), y = lattice(place.v, n, steps.y);
    float u = lattice(light.u, n, steps.u), v = lattice(light.v, n, steps.v);
    float white[BANDS], colour[BANDS];
    EACH_BAND(band) white[band] = 1, colour[band] = 0;
    Vector direction;
    if (u < sky_share) {
        direction = cosine_power_direction(1, u / sky_share, v);
        add_sky(emitters, direction, 1 / sky_share, white, colour);
    } else {
        Beam beam = pick_beam(emitters, (u - sky_share) / (1 - sky_share));
        direction = emitters.beam_direction[beam.index];
        float gain = beam.gain * direction.z / (1 - sky_share);
        EACH_BAND(band) colour[band] = gain * emitters.beam_irradiance[BANDS * (i64)beam.index + band];
    }
    EACH_BAND(band) colours[BANDS * index + band] = colour[band];
    Vector start = {(x - 0.5f) * world.tile_x, (y - 0.5f) * world.tile_y, height};
    sights[index] = {hash_combine(stream, n), start, {direction * -1.f}, start, 1, NO_BEAM, 1, false, 1};
}
