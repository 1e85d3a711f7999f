// Three-component vectors, and what every other file needs.
#pragma once
#include "../generated.cuh"

#define INLINE __device__ __forceinline__
// These are the two numbers of `Occupancy` in source.py.
#ifndef THREADS_IN_BLOCK
#define THREADS_IN_BLOCK 128
#define RESIDENT_BLOCKS 1
#endif
#define KERNEL extern "C" __global__ __launch_bounds__(THREADS_IN_BLOCK, RESIDENT_BLOCKS)

constexpr float PI = 3.14159265358979f;
constexpr float BELOW_ONE = 1 - 0x1p-24f;

INLINE i64 thread_index() { return (i64)blockIdx.x * blockDim.x + threadIdx.x; }

struct Pair {
    float u, v;
};

INLINE Vector operator+(Vector a, Vector b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
INLINE Vector operator-(Vector a, Vector b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
INLINE Vector operator*(Vector a, float factor) { return {a.x * factor, a.y * factor, a.z * factor}; }
INLINE float dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
INLINE Vector absolute(Vector a) { return {fabsf(a.x), fabsf(a.y), fabsf(a.z)}; }
INLINE float largest(Vector a) { return fmaxf(a.x, fmaxf(a.y, a.z)); }
INLINE float clamp(float value, float low, float high) { return fminf(fmaxf(value, low), high); }

INLINE Vector maximum(Vector a, Vector b) {
    return {fmaxf(a.x, b.x), fmaxf(a.y, b.y), fmaxf(a.z, b.z)};
}

INLINE Vector advance(Vector point, Vector direction, float distance) {
    return {fmaf(distance, direction.x, point.x), fmaf(distance, direction.y, point.y),
            fmaf(distance, direction.z, point.z)};
}

// a * b - c * d without cancellation (Kahan), which the normal of a sliver needs.
INLINE float difference_of_products(float a, float b, float c, float d) {
    float product = __fmul_rn(c, d);
    return fmaf(a, b, -product) + fmaf(-c, d, product);
}

INLINE Vector cross(Vector a, Vector b) {
    return {difference_of_products(a.y, b.z, a.z, b.y), difference_of_products(a.z, b.x, a.x, b.z),
            difference_of_products(a.x, b.y, a.y, b.x)};
}

// Zero stays zero. Scaling first keeps the square within float32.
INLINE Vector unit(Vector a) {
    a = a * (1 / fmaxf(largest(absolute(a)), 1e-36f));
    return a * rsqrtf(fmaxf(dot(a, a), 1e-30f));
}
