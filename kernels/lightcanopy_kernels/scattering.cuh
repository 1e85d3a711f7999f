// What a surface does to a path: the choice among its lobes, and Russian roulette. See scattering.py.
#pragma once
#include "vectors.cuh"

constexpr int FRONT = 0, BACK = 1;
constexpr int REFLECTED = 0, DIFFUSED = 1, DIRECT = 2, ABSORBED = -1;
constexpr float ROULETTE_WEIGHT = 0.5f;
constexpr int LONG_PATH = 256;

INLINE float heaviest(const float* weight, const float* lobes, int lobe) {
    float most = 0;
    EACH_BAND(band) most = fmaxf(most, weight[band] * __ldg(lobes + BANDS * lobe + band));
    return most;
}

INLINE void weigh(const float* weight, const float* lobes, int lobe, float gain, float* out) {
    EACH_BAND(band) out[band] = weight[band] * __ldg(lobes + BANDS * lobe + band) * gain;
}

INLINE float survival(float weight, int bounce) {
    if (bounce == 0) return weight > 0;
    float chance = fminf(1, weight / ROULETTE_WEIGHT), before = (float)(bounce - 1) / (float)bounce;
    return bounce > LONG_PATH ? fminf(chance, before * before) : chance;
}

// Pick a lobe, or ABSORBED, with the uniform number `u`, and update `weight` for it.
INLINE int scatter(float* weight, const float* lobes, bool with_direct, int bounce, float u) {
    float reflected = heaviest(weight, lobes, REFLECTED), diffused = heaviest(weight, lobes, DIFFUSED);
    float direct = with_direct ? heaviest(weight, lobes, DIRECT) : 0;
    float total = reflected + diffused + direct, chance = survival(total, bounce);
    if (u >= chance) return ABSORBED;
    // Rounding must never pick a lobe that has no light.
    float pick = u * total;
    int lobe = direct > 0 && pick >= (reflected + diffused) * chance ? DIRECT
               : diffused > 0 && pick >= reflected * chance          ? DIFFUSED
                                                                     : REFLECTED;
    float share = lobe == REFLECTED ? reflected : lobe == DIFFUSED ? diffused : direct;
    weigh(weight, lobes, lobe, total / share / chance, weight);
    return lobe;
}

// Whether a path also goes straight on. If so, its weight is written to `out`.
INLINE bool pass_through(const float* weight, const float* lobes, int bounce, float u, float* out) {
    float chance = survival(heaviest(weight, lobes, DIRECT), bounce);
    if (u >= chance) return false;
    weigh(weight, lobes, DIRECT, 1 / chance, out);
    return true;
}

// Whether a shadow ray goes on through a surface. Below a weight of `faint` it may not.
INLINE bool dim_shadow(float* weight, const float* lobes, float faint, float u) {
    float most = heaviest(weight, lobes, DIRECT);
    if (u * faint >= most) return false;
    weigh(weight, lobes, DIRECT, fmaxf(1, faint / most), weight);
    return true;
}
