// Primary samples: how paths begin. samples.py explains each function.
#pragma once
#include "../optics/emitters.cuh"

INLINE i64 direction_draw(i64 ray) { return ray < POSITION_DRAW ? ray : ray << 32; }

INLINE EmitterSample sample_shadow_ray(const Emitters& emitters, int shadow, int shadows,
                                       i64 sample, i64 samples, float u) {
    if (shadows == emitters.directional) return {shadow, emitters.direction[shadow], 1};
    float stratified = ((float)(sample * shadows + shadow) + u) / (float)(samples * shadows);
    auto [emitter, direction, weight] = sample_incident(emitters, stratified);
    return {emitter, direction, weight / shadows};
}

INLINE float sensor_response(Vector normal, float exponent, Vector direction) {
    // Near the axis, the chord between the two gives the cosine more exactly than their product.
    Vector chord = direction - normal;
    float cosine = dot(direction, normal);
    float log_cosine = cosine > 0.5f ? log1pf(-dot(chord, chord) / 2) : logf(cosine);
    return cosine > 0 ? (exponent + 1) / 2 * expf(exponent * log_cosine) : 0;
}
