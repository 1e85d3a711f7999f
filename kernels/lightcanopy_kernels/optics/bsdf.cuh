// The BSDF of a bi-Lambertian surface. bsdf.py explains each function.
#pragma once
#include "../maths/sampling.cuh"
#include "../maths/spectra.cuh"

INLINE float pass_through(const float* bsdf, float* throughput) {
    float largest = largest_product(throughput, bsdf + BANDS * DIRECT_TRANSMISSION);
    set_product(throughput, throughput, bsdf + BANDS * DIRECT_TRANSMISSION, 1);
    return largest;
}

INLINE void scattering_albedo(const float* bsdf, float* albedo) {
    EACH_BAND(band) albedo[band] = bsdf[BANDS * REFLECTION + band] + bsdf[BANDS * DIFFUSE_TRANSMISSION + band];
}

INLINE Pair lobe_weights(const float* bsdf, const float* throughput, float bias) {
    return {largest_product(throughput, bsdf + BANDS * REFLECTION) * (1 + bias),
            largest_product(throughput, bsdf + BANDS * DIFFUSE_TRANSMISSION) * (1 - bias)};
}

INLINE void evaluate_bsdf(const float* bsdf, Vector normal, Vector wo, Vector wi, float* value) {
    float cosine = dot(normal, wi);
    bool reflects = (cosine < 0) == (dot(normal, wo) < 0);
    set_scaled(value, bsdf + BANDS * (reflects ? REFLECTION : DIFFUSE_TRANSMISSION), fabsf(cosine));
}

INLINE Vector sample_bsdf(const float* bsdf, Vector normal, Vector wo, Pair weights, float u_lobe,
                          Pair u, float* value) {
    auto [reflection, transmission] = weights;
    float total = reflection + transmission;
    bool reflects = u_lobe * total < reflection || transmission == 0;
    int lobe = reflects ? REFLECTION : DIFFUSE_TRANSMISSION;
    set_scaled(value, bsdf + BANDS * lobe, total / (reflects ? reflection : transmission));
    bool to_front = reflects != (dot(normal, wo) < 0);
    return lambertian_direction(normal * (to_front ? 1.f : -1.f), u.u, u.v);
}
