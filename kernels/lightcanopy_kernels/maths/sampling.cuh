// Turn uniform random numbers into directions and strata, as sampling.py does.
#pragma once
#include "rng.cuh"

INLINE Pair point_on_circle(float turn) {
    Pair point;
    sincospif(2 * turn, &point.v, &point.u);
    return point;
}

template <typename T>
INLINE int find_interval(const T* cdf, int low, int high, T value) {
    while (high - low > 1) {
        int middle = low + (high - low) / 2;
        if (__ldg(cdf + middle) <= value) low = middle;
        else high = middle;
    }
    return low;
}

struct Tangents {
    Vector across, upward;
};

INLINE Tangents tangents(Vector normal) {
    float run = sqrtf(normal.x * normal.x + normal.y * normal.y);
    Vector level = run > 1e-12f ? Vector{-normal.y / run, normal.x / run, 0} : Vector{1, 0, 0};
    return {level, cross(normal, level)};
}

INLINE Vector cosine_power_direction(float exponent, float ring, float turn) {
    ring = fminf(ring, BELOW_ONE);
    // Through logarithms, so that a narrow sensor's cosine does not round to 1.
    float log_cosine = log1pf(-ring) / (exponent + 1);
    float cosine = exponent == 1 ? sqrtf(1 - ring) : expf(log_cosine);
    float sine = sqrtf(exponent == 1 ? ring : -expm1f(2 * log_cosine));
    Pair around = point_on_circle(turn);
    return {sine * around.u, sine * around.v, cosine};
}

INLINE Vector lambertian_direction(Vector normal, float u, float v) {
    Pair around = point_on_circle(v);
    float radius = 2 * sqrtf(u * (1 - u));
    Vector on_sphere = {radius * around.u, radius * around.v, 1 - 2 * u};
    return unit(advance(on_sphere, normal, 1 + 0x1p-21f));
}

INLINE float upward_bias(float rise) { return clamp(rise, -0.5f, 0.5f) * (2.f / 3); }

struct WeightedDirection {
    Vector direction;
    float weight;
};

INLINE WeightedDirection guided_direction(Vector normal, Vector direction, float u) {
    Vector mirrored = unit(normal * (2 * dot(normal, direction)) - direction);
    float own = 1 + upward_bias(direction.z), other = 1 + upward_bias(mirrored.z);
    bool swaps = u * (own + other) < other;
    return {swaps ? mirrored : direction, (own + other) / (2 * (swaps ? other : own))};
}

// In double precision, or a large count could round to other strata than the CPU's.
INLINE int ring_count(i64 cells, bool by_angle) {
    return max(1, (int)(sqrt(cells / (by_angle ? 2 : 3.141592653589793)) + 0.5));
}

INLINE i64 cells_inside(i64 ring, i64 rings, i64 cells, bool by_angle) {
    // In both forms, dividing early keeps the products from overflowing.
    if (by_angle) {
        i64 inside = cells * ring / rings * ring / rings;
        return inside + (cells - inside) * ring / rings * ring / rings;
    }
    i64 each = cells / (rings * rings), rest = cells % (rings * rings);
    return each * ring * ring + rest * ring * ring / (rings * rings);
}

struct Ring {
    i64 first, end;
};

INLINE Ring ring_of_cell(i64 cell, i64 cells, bool by_angle) {
    float square = (float)cell / (float)cells;
    if (by_angle) square /= 1 + sqrtf((float)(cells - cell) / (float)cells);
    int rings = ring_count(cells, by_angle), ring = max(0, (int)(rings * sqrtf(square)) - 2);
    while (cells_inside(ring + 1, rings, cells, by_angle) <= cell) ++ring;
    return {cells_inside(ring, rings, cells, by_angle), cells_inside(ring + 1, rings, cells, by_angle)};
}

INLINE Vector stratified_direction(Vector normal, float exponent, i64 cell, i64 cells, Ring ring,
                                   float spin, Pair jitter) {
    float in_ring = (float)(ring.end - ring.first);
    float share = ((float)ring.first + jitter.u * in_ring) / (float)cells;
    float turn = spin + ((float)(cell - ring.first) + jitter.v) / in_ring;
    Vector local = cosine_power_direction(exponent, share, turn);
    auto [across, upward] = tangents(normal);
    return advance(advance(normal * local.z, across, local.x), upward, local.y);
}

INLINE Vector point_in_triangle(Vector a, Vector b, Vector c, float u, float v) {
    if (u > 1 - v) u = 1 - u, v = 1 - v;
    return advance(advance(a, b - a, u), c - a, v);
}

struct Corners {
    Vector a, b, c;
};

INLINE Corners piece_of_triangle(Vector a, Vector b, Vector c, float share, i64 pieces) {
    for (share = fminf(share, BELOW_ONE); pieces > 1; pieces = (pieces + 1) / 2) {
        Vector middle = (a + c) * 0.5f;
        bool second = share >= 0.5f;
        if (second) a = b;
        else c = b;
        b = middle;
        share = 2 * share - second;
    }
    return {a, b, c};
}
