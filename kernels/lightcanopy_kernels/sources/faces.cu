// Generate the primary samples of points on triangles, a thread each. See faces.py.
#include "../traversal/world.cuh"
#include "samples.cuh"

// Fill (samples, 2 sides, 1 + shadows) `primaries`, `count` in all. `starts` has each range's first.
KERNEL void generate_face_rays(i64 count, World world, const SampleRange* ranges, const i64* starts,
                               int range_count, Emitters emitters, u64 seed, int shadows, int paths,
                               PrimarySample* primaries) {
    i64 index = thread_index();
    if (index >= count) return;
    int shadow = (int)(index % (1 + shadows)) - 1, side = (int)(index / (1 + shadows) % 2);
    i64 number = index / (1 + shadows) / 2;
    int which = find_interval(starts, 0, range_count, number);
    SampleRange face = ranges[which];
    i64 sample = face.first + number - starts[which];
    Vector normal = face.front * (1 - 2.f * side);
    u64 stream = sensor_stream(seed, face.row);
    PrimarySample primary = {hash_combine(stream, 2 * sample + side)};
    Corners piece = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};  // in shares of the edges, which round least
    if (shadow < 0) {
        Pair spins = uniform_pair(stream, -1), jitter = uniform_pair(primary.stream, 0);
        Ring ring = ring_of_cell(sample, face.total, false);
        primary.directions[0] =
            stratified_direction(normal, 1, sample, face.total, ring, side ? spins.v : spins.u, jitter);
        primary.emitter = NO_EMITTER, primary.weight = paths;
    } else {
        primary.stream = hash_combine(primary.stream, -2 - shadow);
        auto [u, v] = uniform_pair(primary.stream, 0);
        auto [emitter, wi, weight] = sample_shadow_ray(emitters, shadow, shadows, sample, face.total, u);
        primary.directions[0] = wi, primary.emitter = emitter;
        primary.weight = weight * fmaxf(dot(wi, normal), 0);
        float share = ((float)sample + v) / (float)face.total;
        i64 pieces = shadows == emitters.directional ? 4 * face.total : 1;
        piece = piece_of_triangle(piece.a, piece.b, piece.c, share, pieces);
    }
    auto [u, v] = uniform_pair(primary.stream, 1);
    Vector along = point_in_triangle(piece.a, piece.b, piece.c, u, v);
    Vector point = face.corner + (face.edges[0] * along.x + face.edges[1] * along.y);
    primary.start = primary.anchor = wrapped(world, point);
    primary.bounce = 1, primary.on_face = true, primary.rays = 1;
    if (world.has_ground && point.z < world.ground_height) primary.weight = 0;
    primaries[index] = primary;
}
