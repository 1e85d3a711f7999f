// The lines of sight of points on triangles, a thread each. See faces.py.
#include "../maths/sampling.cuh"
#include "samples.cuh"
#include "../traversal/world.cuh"

struct Run {
    i64 row, first, total;
    Vector corner, edges[2], front;
    int rings;
};

// Fill (samples, 2 sides, 1 + shadows) `sights`, `count` in all. `starts` holds each run's first.
KERNEL void aim_faces(i64 count, World world, const Run* runs, const i64* starts, int run_count,
                      Emitters emitters, u64 seed, int shadows, int paths, Sight* sights) {
    i64 index = thread_index();
    if (index >= count) return;
    int shadow = (int)(index % (1 + shadows)) - 1, side = (int)(index / (1 + shadows) % 2);
    i64 point = index / (1 + shadows) / 2;
    int which = find_interval(starts, 0, run_count, point);
    Run run = runs[which];
    i64 sample = run.first + point - starts[which], pieces = 1;
    Vector normal = run.front * (1 - 2.f * side);
    u64 stream = sensor_stream(seed, run.row);
    Sight sight = {hash_combine(stream, 2 * sample + side)};
    float share = 0;
    if (shadow < 0) {
        Pair spins = uniform_pair(stream, -1);
        float spin = side ? spins.v : spins.u;
        Pair jitter = uniform_pair(sight.stream, 0);
        sight.directions[0] =
            stratified_direction(normal, 1, sample, run.total, run.rings, false, spin, jitter);
        sight.beam = NO_BEAM, sight.gain = paths;
    } else {
        sight.stream = hash_combine(sight.stream, -2 - shadow);
        Pair random = uniform_pair(sight.stream, 0);
        Beam beam = beam_of_shadow(emitters, shadow, shadows, sample, run.total, random.u);
        sight.directions[0] = emitters.beam_direction[beam.index], sight.beam = beam.index;
        sight.gain = beam.gain * fmaxf(dot(sight.directions[0], normal), 0);
        share = ((float)sample + random.v) / (float)run.total;
        if (shadows == emitters.beams) pieces = 4 * run.total;
    }
    Vector along = point_in_piece(share, pieces, uniform_pair(sight.stream, 1));
    Vector spot = run.corner + (run.edges[0] * along.x + run.edges[1] * along.y);
    sight.start = sight.anchor = wrapped(world, spot);
    sight.bounce = 1, sight.on_face = true, sight.lines = 1;
    if (world.has_ground && spot.z < world.ground_height) sight.gain = 0;
    sights[index] = sight;
}
