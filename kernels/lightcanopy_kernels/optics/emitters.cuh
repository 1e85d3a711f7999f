// Skies and directional emitters. emitters.py explains each function.
#pragma once
#include "../maths/sampling.cuh"
#include "../maths/spectra.cuh"

INLINE float sky_shape(const float* shape, Vector direction) {
    float a = shape[3], b = shape[4], c = shape[5], d = shape[6], e = shape[7], rise = shape[8];
    float sine = fmaxf(direction.z, 1e-9f);
    float cosine = clamp(dot(direction, {shape[0], shape[1], shape[2]}), -1, 1);
    float gradation = 1 + a * expf(b / sine) + rise * sine;
    float indicatrix = 1 + c * expf(d * acosf(cosine)) + e * cosine * cosine;
    return fmaxf(gradation, 0) * fmaxf(indicatrix, 0);
}

INLINE void add_sky_radiance(const Emitters& emitters, Vector direction, float weight,
                             const float* throughput, float* total) {
    if (direction.z <= 0) return;
    add_product(total, throughput, emitters.uniform_radiance, weight);
    for (int sky = 0; sky < emitters.skies; ++sky) {
        float share = weight * sky_shape(emitters.sky_shapes + 9 * sky, direction);
        add_product(total, throughput, emitters.sky_radiance + BANDS * sky, share);
    }
}

INLINE void add_irradiance(const Emitters& emitters, int emitter, float weight,
                           const float* throughput, float* total) {
    add_product(total, throughput, emitters.irradiance + BANDS * (i64)emitter, weight);
}

struct EmitterSample {
    int emitter;
    Vector direction;
    float weight;
};

INLINE EmitterSample sample_incident(const Emitters& emitters, float u) {
    const float* cdf = emitters.cdf;
    int emitter = find_interval(cdf, 0, emitters.directional, fminf(u, BELOW_ONE));
    return {emitter, emitters.direction[emitter], 1 / (cdf[emitter + 1] - cdf[emitter])};
}

INLINE Vector sample_emission(const Emitters& emitters, float sky_share, float u, float v,
                              const float* white, float* flux) {
    if (u < sky_share) {
        Vector direction = cosine_power_direction(1, u / sky_share, v);
        add_sky_radiance(emitters, direction, 1 / sky_share, white, flux);
        return direction;
    }
    auto [emitter, direction, weight] = sample_incident(emitters, (u - sky_share) / (1 - sky_share));
    add_irradiance(emitters, emitter, weight * direction.z / (1 - sky_share), white, flux);
    return direction;
}
