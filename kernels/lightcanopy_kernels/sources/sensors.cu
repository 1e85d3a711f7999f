// The lines of sight of sensors, a thread each. See aiming.py.
#include "../maths/sampling.cuh"
#include "samples.cuh"

struct Sensor {
    u64 key;
    Vector centre, normal;
    float exponent, side;
    int on_surface, buried;
};

// Fill (sensors, samples, 1 + shadows) `sights`, `count` in all, for some of each sensor's `rays`.
// The cells of all their `lines` lie in so many `rings`.
KERNEL void aim_sensors(i64 count, const Sensor* sensors, Emitters emitters, u64 seed, i64 rays,
                        int rings, i64 first_sample, int samples, int shadows, int lines,
                        float floor, Sight* sights) {
    i64 index = thread_index();
    if (index >= count) return;
    int shadow = (int)(index % (1 + shadows)) - 1;
    i64 sample = first_sample + index / (1 + shadows) % samples;
    Sensor sensor = sensors[index / (1 + shadows) / samples];
    u64 stream = sensor_stream(seed, sensor.key);
    Sight sight = {hash_combine(stream, sample)};
    if (shadow < 0) {
        float spin = uniform_pair(stream, -1).u;
#pragma unroll
        for (int line = 0; line < MAX_PRIMARY_RAYS; ++line)
            if (line < lines)
                sight.directions[line] =
                    stratified_direction(sensor.normal, sensor.exponent, line * rays + sample,
                                         lines * rays, rings, lines >= MANY_PRIMARY_RAYS, spin,
                                         uniform_pair(sight.stream, direction_draw(line)));
        sight.beam = NO_BEAM, sight.lines = lines, sight.gain = lines ? 1.f / lines : 0;
    } else {
        sight.stream = hash_combine(sight.stream, -2 - shadow);
        float u = uniform_pair(sight.stream, 0).u;
        Beam beam = beam_of_shadow(emitters, shadow, shadows, sample, rays, u);
        Vector direction = sight.directions[0] = emitters.beam_direction[beam.index];
        sight.beam = beam.index, sight.lines = 1;
        // Near the axis, the chord between the two gives the cosine more exactly than their product.
        Vector chord = direction - sensor.normal;
        float cosine = dot(direction, sensor.normal);
        float log_cosine = cosine > 0.5f ? log1pf(-dot(chord, chord) / 2) : logf(cosine);
        float power = cosine > 0 ? expf(sensor.exponent * log_cosine) : 0;
        sight.gain = beam.gain * (sensor.exponent + 1) / 2 * power;
    }
    Pair place = uniform_pair(sight.stream, PLACE_DRAW);
    Vector across = level_tangent(sensor.normal), upward = cross(sensor.normal, across);
    sight.start = sensor.centre + (across * (place.u - 0.5f) + upward * (place.v - 0.5f)) * sensor.side;
    sight.start.z = fmaxf(sight.start.z, floor);
    sight.anchor = sensor.on_surface ? sensor.centre : sight.start;
    if (sensor.buried) sight.gain = 0;
    sights[index] = sight;
}
