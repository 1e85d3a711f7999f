// Search a ray interval by interval, across the periodic boundary. See intervals.py.
//
// Float32 could not hold a long ray exactly, so each interval has its origin on the edge of its own
// tile, and takes only the hits that lie within that tile.
#pragma once
#include "search.cuh"

INLINE float distance_to_ground(const World& world, float height, float climb) {
    if (!world.has_ground || climb >= 0) return HORIZON;
    return fminf(fmaxf(height - world.ground_height, 1e-17f) / fmaxf(-climb, 1e-20f), HORIZON);
}

INLINE float distance_to_edge(float side, float origin, float direction) {
    return fmaxf(side / 2 - copysignf(1, direction) * origin, 0) / fmaxf(fabsf(direction), 1e-20f);
}

// The unplaced triangles, then every instance whose box the interval meets.
INLINE void search_tile(const World& world, const Ray& ray, const Interval& interval, Hit& hit) {
#if INSTANCES
    uint2 stack[MAX_DEPTH];
    Traversal top_level;
    u32 index = 0, end;
    do search_instance(world, index, ray, interval, hit);
    while (!(interval.any_hit && hit.surface != ESCAPED) &&
           top_level.next(world.instance_nodes, stack, prepare_box_test(interval.origin, ray.direction),
                          reach_of(interval, hit), index, end));
#else
    search_instance(world, 0, ray, interval, hit);
#endif
}

// The first surface along a ray, or ESCAPED, and the `point` where it is met, in the first tile.
// With `any_hit` it may be any surface along the ray.
INLINE Hit find_hit(const World& world, Ray& ray, bool any_hit, Vector& point) {
    bool tiled = world.tile_x > 0, searching = true;
    float seam = SEAM * (world.tile_x + world.tile_y), travelled = 0;
    Interval interval = {ray.start, {0, 0, 0}, 0, HORIZON, true, any_hit};
    if (tiled) {
        // Go straight to the height of the triangles, and to the tile that is there.
        float height = clamp(ray.start.z, world.bottom, world.top);
        float near = (height - ray.start.z) * slope_of(ray.direction.z);
        searching = near >= 0 && near <= distance_to_ground(world, ray.start.z, ray.direction.z);
        if (searching) {
            Vector entry = advance(ray.start, ray.direction, near);
            interval.tiles = tile_index(world, entry);
            interval.origin = wrapped(world, {entry.x, entry.y, height});
            interval.least = -seam;
        }
    }
    float base = interval.origin.z;
    Hit hit;
    hit.touching = 0, hit.surface = ESCAPED, hit.t_error = 0;
    hit.corner = {0, 0, world.ground_height}, hit.normal = {0, 0, 1};  // the first rival
    for (int crossed = 1;; ++crossed) {
        Vector heading = ray.direction;
        hit.distance = distance_to_ground(world, interval.origin.z, heading.z);
        if (!searching) break;
        float along_x = distance_to_edge(world.tile_x, interval.origin.x, heading.x);
        float along_y = distance_to_edge(world.tile_y, interval.origin.y, heading.y);
        float leaving = fminf(along_x, along_y);
        if (tiled) interval.most = leaving + seam;
        search_tile(world, ray, interval, hit);
        if (!tiled || hit.surface != ESCAPED || crossed == 4 * MOST_TILES) break;
        float slope = slope_of(heading.z);
        float far = ((slope > 0 ? world.top : world.bottom) - interval.origin.z) * slope;
        if (leaving > fminf(far, hit.distance)) break;

        // Heights come from the whole distance, because one tile's climb may be below rounding.
        travelled += leaving;
        interval.origin = advance(interval.origin, heading, leaving);
        interval.origin.z = fmaf(travelled, heading.z, base);
        interval.first = false;
        if (along_x <= along_y) {
            interval.origin.x = -copysignf(world.tile_x / 2, heading.x);
            interval.tiles.x += copysignf(1, heading.x);
        } else {
            interval.origin.y = -copysignf(world.tile_y / 2, heading.y);
            interval.tiles.y += copysignf(1, heading.y);
        }
        if (crossed == MOST_TILES) {
            float run = MOST_TILES * fminf(world.tile_x, world.tile_y);
            float climb = fmaxf(fabsf(heading.z), (world.top - world.bottom) / run);
            ray.direction.z = copysignf(climb, heading.z);
            ray.start = ray.anchor = interval.origin;
            interval.tiles = {0, 0, 0}, base = interval.origin.z, travelled = 0;
        }
    }

    if (hit.surface == ESCAPED && world.has_ground && ray.direction.z < 0) hit.surface = GROUND;
    point = wrapped(world, hit_point(hit, interval, ray));
    if (hit.surface == GROUND) point.z = world.ground_height;
    return hit;
}

INLINE i64 row_of(const World& world, const Hit& hit) {
    return hit.number < 0 ? ~hit.number : hit.number + world.row_shift[hit.surface];
}
