// Follow paths, a thread each. A launch takes the sights from `first` and before `end`.
//
// Light that many paths share is added as whole numbers, whose sum does not depend on their order.
#include "path.cuh"

constexpr float FIXED_ONE = 0x1p44f;

INLINE void add_fixed(u64* total, float value) {
    if (value > 0) atomicAdd(total, __float2ull_rn(value * FIXED_ONE));
}

struct Gather {
    static constexpr bool SEES_BEAMS = true;
    const Emitters& emitters;
    float total[BANDS];

    INLINE void beam(int index, float gain, const float* weight) {
        const float* irradiance = emitters.beam_irradiance + BANDS * (i64)index;
        EACH_BAND(band) total[band] += gain * weight[band] * __ldg(irradiance + band);
    }
    INLINE void escape(Vector direction, bool, float gain, const float* weight) {
        if (direction.z > 0) add_sky(emitters, direction, gain, weight, total);
    }
    INLINE void meet(const Hit&, int, float, const float*) {}
};

// Fill (sights, bands) `samples` with the light that arrives along each. This needs no atomics.
KERNEL void gather(i64 first, i64 end, World world, const Sight* sights, Emitters emitters,
                   float* samples) {
    i64 index = first + thread_index();
    if (index >= end) return;
    Gather sink = {emitters, {}};
    follow_path(world, emitters, sights[index], sink);
    EACH_BAND(band) samples[BANDS * index + band] = sink.total[band];
}

// Who gets the light of each run of sights, and the patches of patches.py.
struct Receivers {
    const i64* run_starts;
    const i64* owners;
    const float* gains;      // (runs, sides, bands)
    const int* ring_starts;  // (rings + 1,)
    u64* responses;          // (owners, 2, patches, bands)
    int runs, sides, rings;
};

struct Respond {
    static constexpr bool SEES_BEAMS = false;
    const Receivers& to;
    i64 index;

    INLINE void escape(Vector direction, bool scattered, float gain, const float* weight) {
        if (direction.z <= 0) return;
        int ring = min((int)(asinf(fminf(direction.z, 1)) * (2 / PI) * to.rings), to.rings - 1);
        int start = to.ring_starts[ring], in_ring = to.ring_starts[ring + 1] - start;
        float around = atan2f(direction.x, direction.y) / (2 * PI) + 1;
        int patch = start + (int)(around * in_ring) % in_ring;
        i64 run = find_interval(to.run_starts, 0, to.runs, index);
        const float* gains = to.gains + (run * to.sides + index % to.sides) * BANDS;
        i64 place = (2 * to.owners[run] + scattered) * to.ring_starts[to.rings] + patch;
        EACH_BAND(band) add_fixed(to.responses + BANDS * place + band, gain * weight[band] * gains[band]);
    }
    INLINE void beam(int, float, const float*) {}
    INLINE void meet(const Hit&, int, float, const float*) {}
};

KERNEL void respond(i64 first, i64 end, World world, const Sight* sights, Receivers receivers) {
    i64 index = first + thread_index();
    if (index >= end) return;
    Respond sink = {receivers, index};
    follow_path(world, Emitters{}, sights[index], sink);
}

// Where forward paths leave their light. The first five arrays are those of a grouping; without
// `plants` every row is its own group, and without `sums` there are only the fates.
struct Deposits {
    const i64* first_row;
    const i64* first_face;
    const i64* kinds;
    const i64* first_member;
    const i64* groups;
    const float* absorptance;  // (surfaces, sides, bands)
    const float* colours;      // (sights, bands)
    float* fates;              // (sights, 3, bands): canopy, ground and escaped
    u64* sums;                 // (groups, 3 * bands + 1): front, back, absorbed, and the hits
    float share;               // of the sums' unit that one path carries
    int plants;
};

struct Deposit {
    static constexpr bool SEES_BEAMS = false;
    const World& world;
    const Deposits& to;
    i64 index;

    INLINE i64 group_of(i64 row) const {
        if (to.plants == 0) return row;
        int plant = find_interval(to.first_row, 0, to.plants, row);
        i64 kind = to.kinds[to.first_face[plant] + row - to.first_row[plant]];
        return to.groups[to.first_member[plant] + kind];
    }
    INLINE void meet(const Hit& hit, int side, float gain, const float* weight) {
        bool counted = to.sums && hit.surface != GROUND;
        u64* sums = counted ? to.sums + (3 * BANDS + 1) * group_of(row_of(world, hit)) : nullptr;
        if (counted) atomicAdd(sums + 3 * BANDS, 1ull);
        EACH_BAND(band) {
            float flux = gain * weight[band] * to.colours[BANDS * index + band];
            float kept = flux * to.absorptance[(2 * (i64)hit.surface + side) * BANDS + band];
            to.fates[(3 * index + (hit.surface == GROUND)) * BANDS + band] += kept;
            if (counted) add_fixed(sums + side * BANDS + band, flux * to.share);
            if (counted) add_fixed(sums + 2 * BANDS + band, kept * to.share);
        }
    }
    INLINE void escape(Vector, bool, float gain, const float* weight) {
        const float* colour = to.colours + BANDS * index;
        EACH_BAND(band) to.fates[(3 * index + 2) * BANDS + band] += gain * weight[band] * colour[band];
    }
    INLINE void beam(int, float, const float*) {}
};

KERNEL void deposit(i64 first, i64 end, World world, const Sight* sights, Deposits deposits) {
    i64 index = first + thread_index();
    if (index >= end) return;
    Deposit sink = {world, deposits, index};
    follow_path(world, Emitters{}, sights[index], sink);
}
