// Lines of sight: how paths begin. See sights.py.
#pragma once
#include "../optics/emitters.cuh"

constexpr int NO_BEAM = -1;
constexpr int MAX_PRIMARY_RAYS = 8, MANY_PRIMARY_RAYS = 3, PLACE_DRAW = 2, DRAWS_TO_AIM = 3;

struct alignas(16) Sight {
    u64 stream;
    Vector start, directions[MAX_PRIMARY_RAYS], anchor;
    float gain;  // at 0 it is not traced
    int beam;
    int bounce;
    int on_face;
    int lines;
    int unused[3];
};

INLINE i64 direction_draw(i64 line) { return line < PLACE_DRAW ? line : line << 32; }

INLINE Beam beam_of_shadow(const Emitters& emitters, int shadow, int shadows, i64 sample,
                           i64 samples, float u) {
    if (shadows == emitters.beams) return {shadow, 1};
    float place = ((float)(sample * shadows + shadow) + u) / (float)(samples * shadows);
    Beam beam = pick_beam(emitters, place);
    return {beam.index, beam.gain / shadows};
}
