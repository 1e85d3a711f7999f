// The GPU's path tracer: its threads follow the primary samples of a queue.
//
// Light that many paths share is added in fixed point, where a sum does not depend on its order.
#include "path.cuh"

INLINE void add_fixed(u64* total, float value) {
    if (value > 0) atomicAdd(total, __float2ull_rn(value * FIXED_ONE));
}

struct Gather {
    static constexpr bool GATHERS = true;
    const Emitters& emitters;
    float* samples;
    i64 index;
    float sample[BANDS];

    INLINE void on_hit(const Path&, const Hit&, int) {}
    INLINE void on_escape(const Path& path) {
        float weight = path.sample_weight;
        if (path.emitter != NO_EMITTER) add_irradiance(emitters, path.emitter, weight, path.throughput, sample);
        else add_sky_radiance(emitters, path.ray.direction, weight, path.throughput, sample);
    }
    INLINE void on_end() {
        set_scaled(samples + BANDS * index, sample, 1);
        fill(sample, 0);
    }
};

// Fill (primaries, bands) `samples` with the light that each path finds.
KERNEL void gather(Queue queue, World world, Emitters emitters, float* samples) {
    Gather tally = {emitters, samples};
    trace_paths(world, queue, tally);
}

struct Respond {
    static constexpr bool GATHERS = false;
    const SkyResponses& to;
    i64 index;

    INLINE void on_hit(const Path&, const Hit&, int) {}
    INLINE void on_escape(const Path& path) {
        Vector direction = path.ray.direction;
        if (direction.z <= 0) return;
        // The patches are those of patches.py.
        int ring = min((int)(asinf(fminf(direction.z, 1)) * (2 / PI) * to.rings), to.rings - 1);
        int start = to.ring_starts[ring], in_ring = to.ring_starts[ring + 1] - start;
        float around = atan2f(direction.x, direction.y) / (2 * PI) + 1;
        int patch = start + (int)(around * in_ring) % in_ring;
        i64 receiver = find_interval(to.starts, 0, to.receivers, index);
        const float* weights = to.weights + (receiver * to.sides + index % to.sides) * BANDS;
        i64 bin = (2 * to.bins[receiver] + path.has_scattered) * to.ring_starts[to.rings] + patch;
        u64* sums = to.sums + BANDS * bin;
        EACH_BAND(band) add_fixed(sums + band, path.sample_weight * path.throughput[band] * weights[band]);
    }
    INLINE void on_end() {}
};

KERNEL void respond(Queue queue, World world, SkyResponses responses) {
    Respond tally = {responses};
    trace_paths(world, queue, tally);
}

struct Deposit {
    static constexpr bool GATHERS = false;
    const World& world;
    const Deposits& to;
    i64 index;

    INLINE i64 group_of(i64 row) const {
        if (to.plants == 0) return row;
        int plant = find_interval(to.first_row, 0, to.plants, row);
        i64 kind = to.kinds[to.first_face[plant] + row - to.first_row[plant]];
        return to.groups[to.first_member[plant] + kind];
    }
    INLINE void on_hit(const Path& path, const Hit& hit, int side) {
        bool counted = to.sums && hit.surface != GROUND;
        int fate = hit.surface == GROUND ? IN_GROUND : IN_CANOPY;
        u64* sums = counted ? to.sums + (3 * BANDS + 1) * group_of(row_of(world, hit)) : nullptr;
        if (counted) atomicAdd(sums + 3 * BANDS, 1ull);
        EACH_BAND(band) {
            float flux = path.sample_weight * path.throughput[band] * to.fluxes[BANDS * index + band];
            float absorbed = flux * to.absorptance[(2 * (i64)hit.surface + side) * BANDS + band];
            to.fates[(FATES * index + fate) * BANDS + band] += absorbed;
            if (counted) add_fixed(sums + side * BANDS + band, flux * to.share);
            if (counted) add_fixed(sums + ABSORBED_FLUX * BANDS + band, absorbed * to.share);
        }
    }
    INLINE void on_escape(const Path& path) {
        float* lost = to.fates + (FATES * index + LOST) * BANDS;
        add_product(lost, path.throughput, to.fluxes + BANDS * index, path.sample_weight);
    }
    INLINE void on_end() {}
};

KERNEL void deposit(Queue queue, World world, Deposits deposits) {
    Deposit tally = {world, deposits};
    trace_paths(world, queue, tally);
}
