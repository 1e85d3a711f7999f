// A thread's paths, with the steps and random numbers of path.py and scattering.py.
//
// A list of hits would not fit in registers, so a segment searches afresh behind each surface.
#pragma once
#include "../optics/bsdf.cuh"
#include "../sources/samples.cuh"
#include "../traversal/intervals.cuh"
#include "estimator.cuh"

struct Vertex {
    Pair lobe_weights;
    float weight, u;
    u64 rng_state;
    const float* bsdf;
    Vector position, normal, wo;
    float throughput[BANDS];
};

struct Path {
    const PrimarySample* primary;  // it stays in memory, which spares registers
    float sample_weight;
    int bounce, segments;
    bool leaving_face, has_scattered, pending_bounce;
    Ray ray;  // of the segment under way
    int emitter, crossings;
    float roulette_threshold, roulette_u, throughput[BANDS];
    float weight_sum, weight_limit;  // of the reservoir, which holds the vertex
    Vertex vertex;
};

INLINE void start_segment(Path& path, Vector start, Vector direction, float roulette_threshold) {
    u64 rng_state = hash_combine(path.primary->stream, FIRST_SEGMENT_DRAW + path.segments++);
    path.ray = {start, start, direction, rng_state};
    path.roulette_u = uniform(rng_state), path.crossings = 0;
    path.roulette_threshold = roulette_threshold;
}

INLINE void start_primary_ray(Path& path) {
    const PrimarySample& primary = *path.primary;
    float threshold = path.emitter == NO_EMITTER ? CROSSING_THRESHOLD : SHADOW_THRESHOLD;
    start_segment(path, primary.start, primary.directions[path.segments], threshold);
    path.ray.anchor = primary.anchor;
    fill(path.throughput, 1);
}

INLINE void reservoir_update(Path& path, Vector point, Vector normal, int side, const float* bsdf) {
    float rise = (side == BACK ? -normal.z : normal.z) / dot(absolute(normal), {1, 1, 1});
    float bias = is_guided(path.bounce, path.primary->rays) ? upward_bias(rise) : 0;
    Pair weights = lobe_weights(bsdf, path.throughput, bias);
    path.weight_sum += weights.u + weights.v;
    if (path.weight_sum > path.weight_limit) {
        Vertex& vertex = path.vertex;
        Pair u = uniform_pair(path.ray.rng_state, path.crossings);
        path.weight_limit = path.weight_sum / u.u;
        vertex.lobe_weights = weights, vertex.u = u.v, vertex.rng_state = path.ray.rng_state;
        vertex.bsdf = bsdf, vertex.position = point, vertex.normal = normal;
        vertex.wo = path.ray.direction * -1.f;
        set_scaled(vertex.throughput, path.throughput, 1);
    }
}

// Says whether the segment goes on through the hit.
template <typename Tally>
INLINE bool on_hit(const World& world, Path& path, const Hit& hit, Vector point, Tally& tally) {
    int side = dot(hit.normal, path.ray.direction) > 0 ? BACK : FRONT;
    const float* bsdf = world.optics + (2 * (i64)hit.surface + side) * 3 * BANDS;
    if (!Tally::GATHERS || path.emitter == NO_EMITTER) {
        tally.on_hit(path, hit, side);
        reservoir_update(path, point, hit.normal, side, bsdf);
    }
    float share = pass_through(bsdf, path.throughput) / path.roulette_threshold;
    float chance = crossing_survival(share, path.bounce, ++path.crossings);
    if (!(chance > path.roulette_u)) return false;
    path.roulette_u /= chance;
    set_scaled(path.throughput, path.throughput, 1 / chance);
    path.ray.start = path.ray.anchor = point;
    return true;
}

INLINE float take_vertex(Path& path) {
    float scattered = path.weight_sum;
    path.vertex.weight = scattered / (path.vertex.lobe_weights.u + path.vertex.lobe_weights.v);
    path.has_scattered = true, path.weight_sum = path.weight_limit = 0;
    return scattered;
}

INLINE bool start_shadow_ray(const Emitters& emitters, Path& path) {
    if (!emitters.directional) return false;
    const Vertex& vertex = path.vertex;
    auto [emitter, wi, weight] = sample_incident(emitters, uniform_pair(vertex.rng_state, EMITTER_DRAW).u);
    evaluate_bsdf(vertex.bsdf, vertex.normal, vertex.wo, wi, path.throughput);
    if (largest_product(vertex.throughput, path.throughput) == 0) return false;
    set_product(path.throughput, vertex.throughput, path.throughput, vertex.weight * weight);
    path.emitter = emitter;
    start_segment(path, vertex.position, wi, CROSSING_THRESHOLD * weight);
    return true;
}

template <typename Tally>
INLINE void russian_roulette(Path& path, float scattered, Tally& tally) {
    Vertex& vertex = path.vertex;
    float chance = bounce_survival(scattered, path.bounce, path.primary->rays), weight = 1 / chance;
    path.pending_bounce = vertex.u < chance;
    if constexpr (Tally::GATHERS)
        if (has_control_variate(path.bounce, path.primary->rays)) {
            float leaving[BANDS];
            scattering_albedo(vertex.bsdf, leaving);
            set_product(leaving, vertex.throughput, leaving, 1);
            float excess = path.sample_weight * vertex.weight * (path.pending_bounce ? weight - 1 : -1);
            roulette_control_variate(tally.sample, leaving, excess);
        }
    vertex.weight *= weight, vertex.u *= weight;
    ++path.bounce;
}

INLINE void spawn_bounce(Path& path) {
    const Vertex& vertex = path.vertex;
    Pair u = uniform_pair(vertex.rng_state, DIRECTION_DRAW);
    Vector wi = sample_bsdf(vertex.bsdf, vertex.normal, vertex.wo, vertex.lobe_weights, vertex.u, u,
                            path.throughput);
    WeightedDirection next = {wi, 1};
    if (is_guided(path.bounce - 1, path.primary->rays))
        next = guided_direction(vertex.normal, wi, uniform_pair(vertex.rng_state, GUIDING_DRAW).u);
    set_product(path.throughput, vertex.throughput, path.throughput, vertex.weight * next.weight);
    path.emitter = NO_EMITTER, path.pending_bounce = false;
    start_segment(path, vertex.position, next.direction, crossing_threshold(path.primary->rays));
}

INLINE bool start_path(Path& path, const PrimarySample& primary) {
    if (!(primary.weight > 0)) return false;
    path = {&primary, primary.weight, primary.bounce};
    path.emitter = primary.emitter, path.leaving_face = primary.on_face;
    start_primary_ray(path);
    return true;
}

// Trace the ray that is under way, and begin the next one. Says whether there is one.
template <typename Tally>
INLINE bool extend_path(const World& world, Path& path, Tally& tally) {
    // Intersection. All kinds of ray share this call, so that a warp's threads search together.
    Vector point;
    Hit hit = find_hit(world, path.ray, Tally::GATHERS && path.emitter != NO_EMITTER && world.is_opaque, point);
    // Triangles that coincide act as one, so each gets its share of the light there.
    if (path.leaving_face) path.sample_weight /= max(hit.touching, 1);
    path.leaving_face = false;

    // Escape, or else reservoir sampling, direct transmission and its Russian roulette.
    if (hit.surface == ESCAPED) tally.on_escape(path);
    else if (on_hit(world, path, hit, point, tally)) return true;

    // The segment has ended. The remaining primary rays come first.
    if (path.segments < path.primary->rays) {
        start_primary_ray(path);
        return true;
    }

    // Next-event estimation and Russian roulette, at the vertex that the reservoir holds.
    if (path.weight_sum > 0) {
        float scattered = take_vertex(path);
        bool shadow = false;
        if constexpr (Tally::GATHERS) shadow = start_shadow_ray(tally.emitters, path);
        russian_roulette(path, scattered, tally);
        if (shadow) return true;
    }

    // BSDF sampling, once any shadow ray is back.
    if (!path.pending_bounce) return false;
    spawn_bounce(path);
    return true;
}

// Give the index of a primary sample that no other thread takes, or -1 when all are taken.
// They are handed out kind by kind, so that a warp's rays are alike, and the short ones come last.
INLINE i64 take_sample(const Queue& queue) {
    u32 of_a_kind = (queue.count + queue.kinds - 1) / queue.kinds;
    while (true) {
        u32 turn = (u32)atomicAdd(queue.taken, 1ull);
        if (turn >= of_a_kind * queue.kinds) return -1;
        u32 place = turn % of_a_kind * queue.kinds + turn / of_a_kind;
        if (place < (u32)queue.count) return queue.first + place;
    }
}

// Persistent threads (Aila and Laine 2009): one whose path has ended takes the next at once.
//
// The tally hears of what a path finds, through `on_hit`, `on_escape` and `on_end`. It says by
// GATHERS whether it adds up the emitters' light in a `sample`, and so wants shadow rays.
template <typename Tally>
INLINE void trace_paths(const World& world, const Queue& queue, Tally& tally) {
    Path path;
    for (bool busy = false;;) {
        while (!busy) {
            if ((tally.index = take_sample(queue)) < 0) return;
            busy = start_path(path, queue.primaries[tally.index]);
            if (!busy) tally.on_end();
        }
        __syncwarp();
        busy = extend_path(world, path, tally);
        if (!busy) tally.on_end();
    }
}
