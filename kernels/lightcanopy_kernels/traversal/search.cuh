// Find the first triangle along a ray in one tree.
#pragma once
#include "intersection.cuh"
#include "../maths/rng.cuh"

constexpr float HORIZON = 1e12f;  // metres: no ray goes further

// A ray misses any triangle in whose plane its start or its anchor lies.
struct Ray {
    Vector start, anchor, direction;
    u64 rng_state;  // picks one of coincident triangles
};

// The part of a ray that lies in one tile. Distances count from its origin.
struct Interval {
    Vector origin, tiles;
    float least, most;
    bool first;
    bool any_hit;  // any will do, and not only the nearest
};

struct Hit {
    float distance, t_error;
    Vector corner, normal;  // the first corner, and the front's unit normal
    i64 number;             // an unplaced triangle's, or else the complement of its row
    int surface;
    int touching;  // the triangles that the ray's start lies on
};

// Visits the leaves that a ray meets, nearest first within each node.
struct Traversal {
    u32 first = 0, order = 4, ends = 0;  // the children to visit; `ends` is 0 unless leaves
    int depth = 0;

    // Sets the range of the next leaf's items, if there is one.
    INLINE bool next(const Node* nodes, uint2* stack, const BoxTest& ray, float reach, u32& item,
                     u32& end) {
        while (true) {
            if (order == 0) {
                if (depth == 0) return false;
                uint2 waiting = stack[--depth];
                first = waiting.x, order = waiting.y, ends = 0;
            }
            u32 lane = order & 3;
            order >>= 3;
            if (ends) {
                item = first + byte_of(ends << 8, lane);
                end = first + byte_of(ends, lane);
                return true;
            }
            if (order) stack[depth++] = make_uint2(first, order);
            const Node* stored = nodes + (first + lane);
            Node node = {__ldg(&stored->frame), __ldg(&stored->low), __ldg(&stored->high)};
            order = intersect_boxes(node, ray, reach);
            first = node.low.w, ends = node.high.w;
        }
    }
};

INLINE float reach_of(const Interval& interval, const Hit& hit) {
    return fmaxf(fminf(hit.distance * (1 + ROUNDING) + hit.t_error, interval.most), 0);
}

// Where a ray meets the plane of its hit. A long way's rounding would leave that off the plane.
INLINE Vector hit_point(const Hit& hit, const Interval& interval, const Ray& ray) {
    Vector point = advance(interval.origin, ray.direction, hit.distance);
    point = advance(point, hit.normal, dot(hit.corner - point, hit.normal));
    return advance(point, hit.normal, dot(hit.corner - point, hit.normal));
}

// As in hits.py: each copy of a triangle has a random number of its own.
INLINE u64 tie_breaker(u64 rng_state, i64 number, Vector from_start) {
    u64 key = hash_combine(hash_combine(rng_state, 0), number);
    key = hash_combine(key, (i64)floorf(from_start.x * STEPS_PER_METRE + 0.5f));
    return hash_combine(key, (i64)floorf(from_start.y * STEPS_PER_METRE + 0.5f));
}

// Weigh a triangle that the ray's line passes through against the nearest hit so far.
INLINE void record_hit(const World& world, const Ray& ray, const Interval& interval, Vector a, Vector ab,
                           Vector ac, float epsilon, i64 number, int surface, Hit& hit) {
    Vector normal = unit(cross(ab, ac)), start = shifted(world, ray.start, interval.tiles);
    float thickness = plane_thickness(a, a + ab, a + ac, normal, epsilon);
    float height = dot(a - start, normal), approach = dot(ray.direction, normal);
    float anchor_height = dot(a - shifted(world, ray.anchor, interval.tiles), normal);
    bool touches = fminf(fabsf(height), fabsf(anchor_height)) <= thickness;
    hit.touching += touches && interval.first;
    if (touches || height * approach <= 0) return;

    float distance = dot(a - interval.origin, normal) / approach, t_error = thickness / fabsf(approach);
    if (distance + t_error < interval.least || distance - t_error > interval.most) return;
    // Distances round by more than close surfaces lie apart, so compare at the rival itself.
    float beyond = distance - hit.distance;
    if (hit.distance < HORIZON) beyond = dot(a - hit_point(hit, interval, ray), normal) / approach;
    bool nearer = beyond < 0;
    if (fabsf(beyond) < fminf(t_error, hit.t_error)) {
        // Coincident triangles act as one surface, and each has the same chance to be it.
        nearer = tie_breaker(ray.rng_state, number, a - start) > tie_breaker(ray.rng_state, hit.number, hit.corner - start);
    }
    if (nearer) hit = {distance, t_error, a, normal, number, surface, hit.touching};
}

INLINE Vector point_of(float4 corner) { return {corner.x, corner.y, corner.z}; }

INLINE void search_instance(const World& world, int index, const Ray& ray, const Interval& interval, Hit& hit) {
    const Instance& instance = world.instances[index];
    const Node* nodes = instance.nodes;
    const Triangle* triangles = instance.triangles;
    bool placed = INSTANCES && index;
    Vector origin = placed ? turn(instance.to_local, interval.origin - instance.offset) : interval.origin;
    Vector direction = placed ? turn(instance.to_local, ray.direction) : ray.direction;
    BoxTest boxes = prepare_box_test(origin, direction);
    TriangleTest shear = prepare_triangle_test(direction);
    uint2 stack[MAX_DEPTH];
    Traversal traversal;
    for (u32 item, end; traversal.next(nodes, stack, boxes, reach_of(interval, hit), item, end);) {
        for (; item < end; ++item) {
            const Triangle* stored = triangles + item;
            float4 first = __ldg(&stored->a), second = __ldg(&stored->b);
            Vector a = point_of(first), b = point_of(second), c = point_of(__ldg(&stored->c));
            if (!intersects_triangle(a - origin, b - origin, c - origin, shear)) continue;
            Vector ab = b - a, ac = c - a;
            i64 number = __float_as_int(first.w);
            int surface = __float_as_int(second.w);
            float epsilon = world.epsilon;
            if (placed) {
                a = turn(instance.to_world, a) + instance.offset;
                ab = turn(instance.to_world, ab), ac = turn(instance.to_world, ac);
                number = ~(number + instance.first_row);
                surface = world.instance_surface[index];
                epsilon += instance.epsilon;
            }
            record_hit(world, ray, interval, a, ab, ac, epsilon, number, surface, hit);
            if (interval.any_hit && hit.surface != ESCAPED) return;
        }
    }
}
