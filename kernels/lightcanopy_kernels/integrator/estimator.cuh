// The rules for Russian roulette and for guiding. estimator.py explains them.
#pragma once
#include "../maths/spectra.cuh"

INLINE float survival_probability(float share, int count) {
    float chance = fminf(1, share), before = (float)(count - 1) / (float)count;
    return count > LONG_PATH ? fminf(chance, before * before) : chance;
}

INLINE float crossing_survival(float share, int bounce, int crossings) {
    bool spared = bounce + crossings == 1 && share > 0;
    return spared ? 1 : survival_probability(share, crossings);
}

INLINE float bounce_survival(float scattered, int bounce, int primary_rays) {
    float threshold = fmaxf(BOUNCE_THRESHOLD, BOUNCE_THRESHOLD_PER_RAY * primary_rays);
    return bounce ? survival_probability(scattered / threshold, bounce) : 1;
}

INLINE float crossing_threshold(int primary_rays) {
    return fmaxf(CROSSING_THRESHOLD, CROSSING_THRESHOLD_PER_RAY * primary_rays);
}

INLINE bool is_guided(int bounce, int primary_rays) {
    return bounce < GUIDED_BOUNCES && primary_rays >= MANY_PRIMARY_RAYS;
}

INLINE bool has_control_variate(int bounce, int primary_rays) {
    return bounce <= LONG_PATH && primary_rays >= MANY_PRIMARY_RAYS;
}

INLINE void roulette_control_variate(float* sample, const float* scattered, float excess) {
    add_product(sample, sample, scattered, -LIKELY_LIGHT * excess);
}
