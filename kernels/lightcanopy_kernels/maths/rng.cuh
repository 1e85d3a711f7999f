// The random numbers of rng.py, bit for bit.
#pragma once
#include "vectors.cuh"

INLINE u64 hash_combine(u64 stream, i64 index) {
    u64 bits = stream + ((u64)index + 1) * 0x9E3779B97F4A7C15ull;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ull;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBull;
    return bits ^ (bits >> 31);
}

INLINE u64 sensor_stream(u64 seed, u64 key) { return hash_combine(hash_combine(seed, 0), (i64)key); }

// The top 24 of 64 bits, as a number strictly between 0 and 1.
INLINE float uniform(u64 bits) { return (float)((u32)(bits >> 40) | 1) * 0x1p-24f; }

INLINE Pair uniform_pair(u64 stream, i64 index) {
    u64 bits = hash_combine(stream, index);
    return {uniform(bits), uniform(bits << 40)};
}
