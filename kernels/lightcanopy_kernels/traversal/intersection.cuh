// One ray against the boxes of a node, or against a triangle.
#pragma once
#include "world.cuh"

// Twice that of intersection.py, because here the arithmetic is float32 too.
constexpr float ROUNDING = 0x1p-21f;

struct BoxTest {
    Vector origin, slope;
    Vector margin;  // the worst rounding, as a distance along the ray
};

INLINE float slope_of(float direction) {
    // A finite slope keeps 0 * infinity away from rays that are parallel to an axis.
    return 1 / copysignf(fmaxf(fabsf(direction), 1e-20f), direction);
}

INLINE BoxTest prepare_box_test(Vector origin, Vector direction) {
    Vector slope = {slope_of(direction.x), slope_of(direction.y), slope_of(direction.z)};
    Vector error = absolute(origin) * ROUNDING + Vector{1e-9f, 1e-9f, 1e-9f}, steep = absolute(slope);
    return {origin, slope, {error.x * steep.x, error.y * steep.y, error.z * steep.z}};
}

INLINE u32 byte_of(u32 word, u32 index) { return word >> 8 * index & 0xFF; }

// Narrow the distances between which the ray is inside each of four boxes, along one axis.
INLINE void intersect_slabs(u32 corner, u32 exponent, u32 low, u32 high, float origin, float slope,
                        float margin, float* near, float* far) {
    float start = (__uint_as_float(corner) - origin) * slope;
    float step = __uint_as_float(exponent << 23) * slope;
    u32 first = slope < 0 ? high : low, last = slope < 0 ? low : high;
#pragma unroll
    for (int lane = 0; lane < 4; ++lane) {
        near[lane] = fmaxf(near[lane], fmaf((float)byte_of(first, lane), step, start - margin));
        far[lane] = fminf(far[lane], fmaf((float)byte_of(last, lane), step, start + margin));
    }
}

INLINE void put_in_order(u32& a, u32& b) {
    u32 least = min(a, b);
    b = max(a, b);
    a = least;
}

// The children that the ray meets, nearest first: three bits each, which are 4 + its lane.
INLINE u32 intersect_boxes(const Node& node, const BoxTest& ray, float reach) {
    float near[4] = {0, 0, 0, 0}, far[4] = {reach, reach, reach, reach};
    u32 steps = node.frame.w;
    intersect_slabs(node.frame.x, byte_of(steps, 0), node.low.x, node.high.x, ray.origin.x,
                ray.slope.x, ray.margin.x, near, far);
    intersect_slabs(node.frame.y, byte_of(steps, 1), node.low.y, node.high.y, ray.origin.y,
                ray.slope.y, ray.margin.y, near, far);
    intersect_slabs(node.frame.z, byte_of(steps, 2), node.low.z, node.high.z, ray.origin.z,
                ray.slope.z, ray.margin.z, near, far);
    // A distance's bits sort as it does, and the lowest three can be spared.
    u32 keys[4], children = byte_of(steps, 3) & ~LEAF_PARENT;
#pragma unroll
    for (u32 lane = 0; lane < 4; ++lane) {
        bool met = lane < children && near[lane] <= far[lane] * (1 + 2 * ROUNDING);
        keys[lane] = met ? (__float_as_uint(near[lane]) & 0x7FFFFFF8) | 4 | lane : 0xFFFFFFF8;
    }
    put_in_order(keys[0], keys[1]);
    put_in_order(keys[2], keys[3]);
    put_in_order(keys[0], keys[2]);
    put_in_order(keys[1], keys[3]);
    put_in_order(keys[1], keys[2]);
    return (keys[0] & 7) | (keys[1] & 7) << 3 | (keys[2] & 7) << 6 | (keys[3] & 7) << 9;
}

// The shear that takes the ray to the axis along which it mostly runs.
struct TriangleTest {
    int axis;
    float shear_x, shear_y;
};

INLINE Vector axis_last(Vector v, int axis) {
    return axis == 0 ? Vector{v.y, v.z, v.x} : axis == 1 ? Vector{v.z, v.x, v.y} : v;
}

INLINE TriangleTest prepare_triangle_test(Vector direction) {
    Vector run = absolute(direction);
    int axis = run.z > fmaxf(run.x, run.y) ? 2 : run.y > run.x;
    Vector turned = axis_last(direction, axis);
    return {axis, -turned.x / turned.z, -turned.y / turned.z};
}

INLINE Vector project(Vector from_origin, const TriangleTest& ray) {
    Vector v = axis_last(from_origin, ray.axis);
    return {fmaf(v.z, ray.shear_x, v.x), fmaf(v.z, ray.shear_y, v.y), 0};
}

// Products that are never fused give both triangles on an edge the same number, so no ray slips
// between them (Woop, Benthin and Wald 2013).
INLINE float side_of_edge(Vector a, Vector b) { return __fmul_rn(a.x, b.y) - __fmul_rn(a.y, b.x); }

// Whether the ray's line passes through a triangle, whose corners are given from its origin.
INLINE bool intersects_triangle(Vector a, Vector b, Vector c, const TriangleTest& ray) {
    a = project(a, ray), b = project(b, ray), c = project(c, ray);
    float u = side_of_edge(c, b), v = side_of_edge(a, c), w = side_of_edge(b, a);
    return (fminf(u, fminf(v, w)) >= 0) != (fmaxf(u, fmaxf(v, w)) <= 0);
}

// How far rounding can have moved the plane of a triangle with this unit normal.
INLINE float plane_thickness(Vector a, Vector b, Vector c, Vector normal, float epsilon) {
    Vector size = maximum(absolute(a), maximum(absolute(b), absolute(c)));
    return dot(size * ROUNDING + Vector{epsilon, epsilon, epsilon}, absolute(normal));
}
