// Skies and beams, laid out as in lighting.py.
#pragma once
#include "../maths/vectors.cuh"

struct Emitters {
    const float* even;
    const float* shapes;
    const float* shape_radiance;
    const Vector* beam_direction;
    const float* beam_irradiance;
    const float* beam_limits;
    int skies, beams;
};

struct Beam {
    int index;
    float gain;  // one over its chance to be picked
};

INLINE float sky_shape(const float* shape, Vector direction) {
    float a = shape[3], b = shape[4], c = shape[5], d = shape[6], e = shape[7], rise = shape[8];
    float sine = fmaxf(direction.z, 1e-9f);
    float cosine = clamp(dot(direction, {shape[0], shape[1], shape[2]}), -1, 1);
    float gradation = 1 + a * expf(b / sine) + rise * sine;
    float indicatrix = 1 + c * expf(d * acosf(cosine)) + e * cosine * cosine;
    return fmaxf(gradation, 0) * fmaxf(indicatrix, 0);
}

INLINE void add_sky(const Emitters& emitters, Vector direction, float gain, const float* weight,
                    float* total) {
    EACH_BAND(band) total[band] += gain * weight[band] * __ldg(emitters.even + band);
    for (int sky = 0; sky < emitters.skies; ++sky) {
        float share = gain * sky_shape(emitters.shapes + 9 * sky, direction);
        const float* radiance = emitters.shape_radiance + BANDS * sky;
        EACH_BAND(band) total[band] += share * weight[band] * __ldg(radiance + band);
    }
}

INLINE Beam pick_beam(const Emitters& emitters, float u) {
    const float* limits = emitters.beam_limits;
    int beam = find_interval(limits, 0, emitters.beams, fminf(u, BELOW_ONE));
    return {beam, 1 / (limits[beam + 1] - limits[beam])};
}
