// Generate the primary samples of points on triangles, a thread each. See faces.py.
#include "../traversal/world.cuh"
#include "samples.cuh"

struct PlacedTriangle {
    Vector corner, edges[2], front;
};

// Double precision lasts until the corner is in the first tile, and the rest is relative to it.
INLINE PlacedTriangle placed(const World& world, const double (&corners)[3][3]) {
    double e[2][3];
    for (int edge = 0; edge < 2; ++edge)
        for (int axis = 0; axis < 3; ++axis) e[edge][axis] = corners[1 + edge][axis] - corners[0][axis];
    double x = corners[0][0], y = corners[0][1];
    if (world.tile_x > 0) {
        x -= floor(x / world.exact_tile[0] + 0.5) * world.exact_tile[0];
        y -= floor(y / world.exact_tile[1] + 0.5) * world.exact_tile[1];
    }
    Vector front = unit({(float)(e[0][1] * e[1][2] - e[0][2] * e[1][1]),
                         (float)(e[0][2] * e[1][0] - e[0][0] * e[1][2]),
                         (float)(e[0][0] * e[1][1] - e[0][1] * e[1][0])});
    return {{(float)x, (float)y, (float)corners[0][2]},
            {{(float)e[0][0], (float)e[0][1], (float)e[0][2]}, {(float)e[1][0], (float)e[1][1], (float)e[1][2]}},
            dot(front, front) > 0.5f ? front : Vector{0, 0, 1}};
}

// Fill (samples, 2 sides, 1 + shadows) `primaries`, `count` in all. `starts` has each range's first.
KERNEL void generate_face_rays(i64 count, World world, const SampleRange* ranges, const i64* starts,
                               int range_count, Emitters emitters, u64 seed, int shadows, int paths,
                               PrimarySample* primaries) {
    i64 index = thread_index();
    if (index >= count) return;
    int shadow = (int)(index % (1 + shadows)) - 1, side = (int)(index / (1 + shadows) % 2);
    i64 number = index / (1 + shadows) / 2;
    int which = find_interval(starts, 0, range_count, number);
    const SampleRange& face = ranges[which];
    auto [corner, edges, front] = placed(world, face.corners);
    i64 sample = face.first + number - starts[which];
    Vector normal = front * (1 - 2.f * side);
    bool is_aimed = face.emitter != NO_EMITTER;
    u64 stream = sensor_stream(is_aimed ? hash_combine(seed, face.emitter) : seed, face.row);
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
        auto [emitter, wi, weight] = is_aimed ? EmitterSample{face.emitter, emitters.direction[face.emitter], 1}
                                              : sample_shadow_ray(emitters, shadow, shadows, sample, face.total, u);
        primary.directions[0] = wi, primary.emitter = emitter;
        primary.weight = weight * fmaxf(dot(wi, normal), 0);
        float share = ((float)sample + v) / (float)face.total;
        i64 pieces = is_aimed || shadows == emitters.directional ? 4 * face.total : 1;
        piece = piece_of_triangle(piece.a, piece.b, piece.c, share, pieces);
    }
    auto [u, v] = uniform_pair(primary.stream, 1);
    Vector along = point_in_triangle(piece.a, piece.b, piece.c, u, v);
    Vector point = corner + (edges[0] * along.x + edges[1] * along.y);
    primary.start = primary.anchor = wrapped(world, point);
    primary.bounce = 1, primary.on_face = true, primary.rays = 1;
    if (world.has_ground && point.z < world.ground_height) primary.weight = 0;
    primaries[index] = primary;
}
