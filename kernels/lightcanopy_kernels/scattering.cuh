// What a surface does to a path: its lobes, and Russian roulette. See scattering.py.
#pragma once
#include "vectors.cuh"

constexpr int FRONT = 0, BACK = 1;
constexpr int REFLECTED = 0, DIFFUSED = 1, DIRECT = 2;
constexpr float ROULETTE_WEIGHT = 0.5f, ROULETTE_PER_LINE = 0.25f;
constexpr float FAINT_LINE = 1.f / 3, FAINT_BEAM = 1.f / 64;
constexpr int SKYWARD_LINES = 3, SKYWARD_BOUNCES = 3;
constexpr int LONG_PATH = 256;

INLINE float heaviest(const float* weight, const float* lobes, int lobe) {
    float most = 0;
    EACH_BAND(band) most = fmaxf(most, weight[band] * __ldg(lobes + BANDS * lobe + band));
    return most;
}

INLINE void weigh(const float* weight, const float* lobes, int lobe, float gain, float* out) {
    EACH_BAND(band) out[band] = weight[band] * __ldg(lobes + BANDS * lobe + band) * gain;
}

// The chance to go on, with this `share` of the weight at which roulette starts.
INLINE float survival(float share, int count) {
    float chance = fminf(1, share), before = (float)(count - 1) / (float)count;
    return count > LONG_PATH ? fminf(chance, before * before) : chance;
}
