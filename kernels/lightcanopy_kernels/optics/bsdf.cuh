// What a surface does to a path: its lobes, and Russian roulette. See scattering.py.
#pragma once
#include "../maths/vectors.cuh"

constexpr int FRONT = 0, BACK = 1;
constexpr int REFLECTION = 0, DIFFUSE_TRANSMISSION = 1, DIRECT_TRANSMISSION = 2;
constexpr float ROULETTE_WEIGHT = 0.5f, ROULETTE_PER_LINE = 0.25f;
constexpr float FAINT_LINE = 1.f / 3, FAINT_BEAM = 1.f / 64, FAINT_PER_LINE = 0.1f;
constexpr int SKYWARD_BOUNCES = 3;
constexpr float LIKELY_LIGHT = 0.65f;
constexpr int LONG_PATH = 256;

INLINE float heaviest(const float* weight, const float* lobes, int lobe) {
    float most = 0;
    EACH_BAND(band) most = fmaxf(most, weight[band] * __ldg(lobes + BANDS * lobe + band));
    return most;
}

INLINE void weigh(const float* weight, const float* lobes, int lobe, float gain, float* out) {
    EACH_BAND(band) out[band] = weight[band] * __ldg(lobes + BANDS * lobe + band) * gain;
}

// Take the guessed light off a path that roulette favoured, and give it to one that it ended.
INLINE void roulette_control_variate(float* sample, const float* weight, const float* lobes, float excess) {
    EACH_BAND(band) {
        float scatters = __ldg(lobes + BANDS * REFLECTION + band) + __ldg(lobes + BANDS * DIFFUSE_TRANSMISSION + band);
        sample[band] *= 1 - LIKELY_LIGHT * excess * weight[band] * scatters;
    }
}

// The chance to go on, with this `share` of the weight at which roulette starts.
INLINE float survival_probability(float share, int count) {
    float chance = fminf(1, share), before = (float)(count - 1) / (float)count;
    return count > LONG_PATH ? fminf(chance, before * before) : chance;
}
