// One path as a chain of straight lines, with the choices and random numbers of bounces.py.
//
// A list of hits would not fit in registers, so a line searches afresh behind each surface.
#pragma once
#include "../traversal/intervals.cuh"
#include "../maths/sampling.cuh"
#include "../optics/bsdf.cuh"
#include "../sources/samples.cuh"

constexpr int BEAM = -2, DIRECTION = -3, TWIN = -4;  // among a line's random numbers

// The surface that stands for all that have scattered. Another takes over past the threshold.
struct Picked {
    float scattered, threshold;
    float reflected, diffused, choice;
    u64 rng_state;
    const float* lobes;
    Vector spot, facing;
    float weight[BANDS];
};

// The sink hears of what the path finds, through `beam`, `escape` and `meet`. It says by SEES_BEAMS
// whether it adds up the lights in a `total`, and so wants shadow rays. Every kind of ray goes
// through the one call of `find_hit`, so that a warp's threads search together whatever their paths
// are doing.
template <typename Sink>
INLINE void follow_path(const World& world, const Emitters& emitters, const Sight& sight, Sink& sink) {
    float gain = sight.gain;
    if (!(gain > 0)) return;
    float weight[BANDS];
    EACH_BAND(band) weight[band] = 1;
    int bounce = sight.bounce, lines = 0, crossings = 0;
    int beam = Sink::SEES_BEAMS ? sight.beam : NO_BEAM;  // while it is a shadow ray
    int skyward_bounces = sight.lines >= MANY_PRIMARY_RAYS ? SKYWARD_BOUNCES : 0;
    bool on_sight = true, parked = false, leaving_face = sight.on_face;
    float faint = beam == NO_BEAM ? FAINT_LINE : FAINT_BEAM, roulette_u = 0;
    Picked picked = {};
    Ray ray = {sight.start, sight.anchor, sight.directions[0], 0};

    while (true) {
        if (crossings == 0) {
            ray.rng_state = hash_combine(sight.stream, DRAWS_TO_AIM + lines++);
            roulette_u = uniform(ray.rng_state);
        }
        Vector spot;
        Hit hit = find_hit(world, ray, spot);
        // Triangles that coincide act as one, so each gets its share of the light there.
        if (leaving_face) gain /= max(hit.touching, 1);
        leaving_face = false;

        bool shadow = Sink::SEES_BEAMS && beam != NO_BEAM;
        if (hit.surface == ESCAPED) {
            if (shadow) sink.beam(beam, gain, weight);
            else sink.escape(ray.direction, !on_sight, gain, weight);
        } else {
            int side = dot(hit.normal, ray.direction) > 0 ? BACK : FRONT;
            const float* lobes = world.optics + (2 * (i64)hit.surface + side) * 3 * BANDS;
            if (!shadow) {
                sink.meet(hit, side, gain, weight);
                Vector facing = hit.normal * (side == BACK ? -1.f : 1.f);
                float rise = facing.z / dot(absolute(facing), {1, 1, 1});
                float lean = bounce < skyward_bounces ? upward_bias(rise) : 0;
                float reflected = heaviest(weight, lobes, REFLECTION) * (1 + lean);
                float diffused = heaviest(weight, lobes, DIFFUSE_TRANSMISSION) * (1 - lean);
                picked.scattered += reflected + diffused;
                if (picked.scattered > picked.threshold) {
                    Pair random = uniform_pair(ray.rng_state, crossings);
                    picked.threshold = picked.scattered / random.u, picked.choice = random.v;
                    picked.reflected = reflected, picked.diffused = diffused;
                    picked.rng_state = ray.rng_state, picked.lobes = lobes, picked.spot = spot;
                    picked.facing = facing;
                    EACH_BAND(band) picked.weight[band] = weight[band];
                }
            }
            float chance = heaviest(weight, lobes, DIRECT_TRANSMISSION) / faint;
            bool spared = bounce + crossings++ == 0 && chance > 0;
            chance = spared ? 1 : survival_probability(chance, crossings);
            if (chance > roulette_u) {
                roulette_u /= chance;
                weigh(weight, lobes, DIRECT_TRANSMISSION, 1 / chance, weight);
                ray.start = ray.anchor = spot;
                continue;
            }
        }

        // The line is over. Next comes a line of sight, a shadow ray, a scattered line, or nothing.
        crossings = 0, beam = NO_BEAM, faint = FAINT_LINE;
        if (lines < sight.lines) {
            ray.start = sight.start, ray.anchor = sight.anchor, ray.direction = sight.directions[lines];
            EACH_BAND(band) weight[band] = 1;
            continue;
        }
        ray.start = ray.anchor = picked.spot;
        if (picked.scattered > 0) {
            float own = picked.reflected + picked.diffused, total = picked.scattered;
            on_sight = false, picked.scattered = picked.threshold = 0;
            if (Sink::SEES_BEAMS && emitters.beams) {
                Beam source = pick_beam(emitters, uniform_pair(picked.rng_state, BEAM).u);
                ray.direction = emitters.beam_direction[source.index];
                float cosine = dot(picked.facing, ray.direction), share = fabsf(cosine) * (total / own);
                weigh(picked.weight, picked.lobes, cosine > 0 ? REFLECTION : DIFFUSE_TRANSMISSION, share * source.gain, weight);
                if (share * (cosine > 0 ? picked.reflected : picked.diffused) > 0)
                    beam = source.index, faint = FAINT_LINE * source.gain;
            }
            float roulette = fmaxf(ROULETTE_WEIGHT, ROULETTE_PER_LINE * sight.lines);
            float chance = bounce ? survival_probability(total / roulette, bounce) : 1;
            parked = picked.choice < chance;
            if constexpr (Sink::SEES_BEAMS)
                if (skyward_bounces && bounce <= LONG_PATH) {
                    float rng_state = gain * (total / own) * (parked ? 1 / chance - 1 : -1);
                    roulette_control_variate(sink.total, picked.weight, picked.lobes, rng_state);
                }
            ++bounce;
            // Rounding must never pick a lobe that has no light.
            bool reflects = picked.diffused == 0 || picked.choice * own < picked.reflected * chance;
            float share = reflects ? picked.reflected : picked.diffused;
            weigh(picked.weight, picked.lobes, reflects ? REFLECTION : DIFFUSE_TRANSMISSION, total / share / chance, picked.weight);
            if (!reflects) picked.facing = picked.facing * -1.f;
            if (beam != NO_BEAM) continue;
        }
        if (!parked) return;
        parked = false, faint = fmaxf(FAINT_LINE, FAINT_PER_LINE * sight.lines);
        ray.direction = lambertian_direction(picked.facing, uniform_pair(picked.rng_state, DIRECTION));
        float odds = 1;
        if (bounce <= skyward_bounces) odds = guided_direction(picked.facing, ray.direction, uniform_pair(picked.rng_state, TWIN).u);
        EACH_BAND(band) weight[band] = picked.weight[band] * odds;
    }
}
