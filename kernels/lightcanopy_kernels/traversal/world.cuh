// All that a path can meet. compact.py makes the trees.
#pragma once
#include "../maths/vectors.cuh"

// Without instances a path needs fewer registers, so that more run at once.
#ifndef INSTANCES
#define INSTANCES 1
#endif

// Four boxes in 48 bytes, as bytes that count steps from a corner. A word holds a byte a child.
struct Node {
    uint4 frame;  // the low corner as floats; then three exponents of the steps; LEAF_PARENT + children
    uint4 low;    // x, y, z; then the first child, or the first item of a leaf parent
    uint4 high;   // x, y, z; then where each leaf ends, counted from the first item
};

struct Triangle {
    float4 a;  // w holds the bits of its number
    float4 b;  // and here, of its surface
    float4 c;
};

INLINE Vector turn(const Vector* rows, Vector v) {
    return {dot(rows[0], v), dot(rows[1], v), dot(rows[2], v)};
}

// How many tiles from the first a point lies, in x and y.
INLINE Vector tile_index(const World& world, Vector point) {
    if (world.tile_x == 0) return {0, 0, 0};
    return {floorf(point.x / world.tile_x + 0.5f), floorf(point.y / world.tile_y + 0.5f), 0};
}

INLINE Vector shifted(const World& world, Vector point, Vector tiles) {
    return {fmaf(-tiles.x, world.tile_x, point.x), fmaf(-tiles.y, world.tile_y, point.y), point.z};
}

// The same place in the first tile. The limit is for points too far off for float32 to place.
INLINE Vector wrapped(const World& world, Vector point) {
    if (world.tile_x == 0) return point;
    point = shifted(world, point, tile_index(world, point));
    float x = world.tile_x / 2, y = world.tile_y / 2;
    return {clamp(point.x, -x, x), clamp(point.y, -y, y), point.z};
}
