// Turn uniform random numbers into directions and strata, as sampling.py does.
#pragma once
#include "rng.cuh"

INLINE Pair point_on_circle(float turn) {
    Pair point;
    sincospif(2 * turn, &point.v, &point.u);
    return point;
}

// A unit vector at right angles to `normal`, and horizontal.
INLINE Vector level_tangent(Vector normal) {
    float run = sqrtf(normal.x * normal.x + normal.y * normal.y);
    return run > 1e-12f ? Vector{-normal.y / run, normal.x / run, 0} : Vector{1, 0, 0};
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

INLINE Vector lambertian_direction(Vector normal, Pair random) {
    Pair around = point_on_circle(random.v);
    float radius = 2 * sqrtf(random.u * (1 - random.u));
    Vector on_sphere = {radius * around.u, radius * around.v, 1 - 2 * random.u};
    return unit(advance(on_sphere, normal, 1 + 0x1p-21f));
}

INLINE float upward_bias(float rise) { return clamp(rise, -0.5f, 0.5f) * (2.f / 3); }

// Keep a Lambertian direction or take its twin across the normal, and give the gain.
INLINE float guided_direction(Vector normal, Vector& direction, float u) {
    Vector twin = unit(normal * (2 * dot(normal, direction)) - direction);
    float own = 1 + upward_bias(direction.z), other = 1 + upward_bias(twin.z);
    bool swaps = u * (own + other) < other;
    if (swaps) direction = twin;
    return (own + other) / (2 * (swaps ? other : own));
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

// A direction in one of `cells` of equal weight, which lie in `rings` about `normal`.
INLINE Vector stratified_direction(Vector normal, float exponent, i64 cell, i64 cells, int rings,
                                   bool by_angle, float spin, Pair jitter) {
    float square = (float)cell / (float)cells;
    if (by_angle) square /= 1 + sqrtf((float)(cells - cell) / (float)cells);
    int ring = max(0, (int)(rings * sqrtf(square)) - 2);
    while (cells_inside(ring + 1, rings, cells, by_angle) <= cell) ++ring;
    i64 first = cells_inside(ring, rings, cells, by_angle);
    float in_ring = (float)(cells_inside(ring + 1, rings, cells, by_angle) - first);
    float share = ((float)first + jitter.u * in_ring) / (float)cells;
    float turn = spin + ((float)(cell - first) + jitter.v) / in_ring;
    Vector local = cosine_power_direction(exponent, share, turn);
    Vector across = level_tangent(normal);
    return advance(advance(normal * local.z, across, local.x), cross(normal, across), local.y);
}

// A point in the one of at least `pieces` equal triangles that lies `share` of the way along
// Sierpinski's curve. It is given as shares of the two edges from the first corner.
INLINE Vector point_in_piece(float share, i64 pieces, Pair random) {
    Vector a = {0, 0, 0}, b = {1, 0, 0}, c = {0, 1, 0};
    for (share = fminf(share, BELOW_ONE); pieces > 1; pieces = (pieces + 1) / 2) {
        Vector middle = (a + c) * 0.5f;
        bool second = share >= 0.5f;
        if (second) a = b;
        else c = b;
        b = middle;
        share = 2 * share - second;
    }
    if (random.u > 1 - random.v) random = {1 - random.u, 1 - random.v};
    return advance(advance(a, b - a, random.u), c - a, random.v);
}
