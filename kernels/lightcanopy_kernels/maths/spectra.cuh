// Arrays with a value for each band.
#pragma once
#include "vectors.cuh"

// The number of bands. A path's throughput stays in registers while there are only a few.
#ifndef BANDS
#define BANDS 3
#endif

#if BANDS <= 8
#define EACH_BAND(band) _Pragma("unroll") for (int band = 0; band < BANDS; ++band)
#else
#define EACH_BAND(band) _Pragma("unroll 1") for (int band = 0; band < BANDS; ++band)
#endif

INLINE float largest_product(const float* a, const float* b) {
    float most = 0;
    EACH_BAND(band) most = fmaxf(most, a[band] * b[band]);
    return most;
}

INLINE void set_product(float* out, const float* a, const float* b, float scale) {
    EACH_BAND(band) out[band] = a[band] * b[band] * scale;
}

INLINE void add_product(float* total, const float* a, const float* b, float scale) {
    EACH_BAND(band) total[band] += scale * a[band] * b[band];
}

INLINE void set_scaled(float* out, const float* a, float scale) {
    EACH_BAND(band) out[band] = a[band] * scale;
}

INLINE void fill(float* out, float value) { EACH_BAND(band) out[band] = value; }
