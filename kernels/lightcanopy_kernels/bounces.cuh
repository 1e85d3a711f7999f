// One path from its line of sight to its end, with the branches and random numbers of bounces.py.
#pragma once
#include "legs.cuh"
#include "sampling.cuh"
#include "scattering.cuh"
#include "sights.cuh"

constexpr int LUCK = 0, CHOICE = 1, DIRECTION = 2;  // the random numbers of one bounce
constexpr float FAINT_BEAM = 1.f / 64, FAINT_SCATTERED_BEAM = 1.f / 4;

INLINE i64 draw(int bounce, int purpose) { return DRAWS_TO_AIM + 3 * (i64)bounce + purpose; }

// The sink hears of what the path finds, through `beam`, `escape` and `meet`. It says by SEES_BEAMS
// whether it wants shadow rays. Every kind of ray goes through the one call of `find_hit`, so that
// a warp's threads search together whatever their paths are doing.
template <typename Sink>
INLINE void follow_path(const World& world, const Lighting& lighting, const Sight& sight, Sink& sink) {
    float gain = sight.gain;
    if (!(gain > 0)) return;
    float weight[BANDS], waiting_weight[BANDS], shadow_weight[BANDS];
    EACH_BAND(band) weight[band] = waiting_weight[band] = shadow_weight[band] = 1;
    const u64 stream = sight.stream;
    int bounce = sight.bounce, crossings = 0;
    bool on_sight = true, sight_waits = false, parked = false, leaving_face = sight.on_face;
    Beam beam = {Sink::SEES_BEAMS ? sight.beam : NO_BEAM, 1};  // while it is a shadow ray
    u64 shadow_stream = stream;
    Vector waiting_at = {}, parked_at = {}, parked_direction = {};
    Ray ray = {sight.start, sight.anchor, sight.direction, 0};

    while (true) {
        bool shadow = Sink::SEES_BEAMS && beam.index != NO_BEAM, goes_on = false;
        ray.luck = shadow ? shadow_stream ^ (u64)crossings : stream ^ (u64)draw(bounce, LUCK);
        Vector spot;
        Hit hit = find_hit(world, ray, spot);
        // Triangles that coincide act as one, so each gets its share of the light there.
        if (leaving_face) gain /= max(hit.touching, 1);
        leaving_face = false;

        if (hit.surface == ESCAPED) {
            if (shadow) sink.beam(beam.index, gain * beam.gain, shadow_weight);
            else sink.escape(ray.direction, !on_sight, gain, weight);
        } else {
            int side = dot(hit.normal, ray.direction) > 0 ? BACK : FRONT;
            Vector facing = hit.normal * (side == BACK ? -1.f : 1.f);
            const float* lobes = world.optics + (2 * (i64)hit.surface + side) * 3 * BANDS;
            if (shadow) {
                float u = uniform_pair(shadow_stream, DRAWS_TO_AIM + ++crossings).u;
                float faint = on_sight ? FAINT_BEAM * (crossings > 1) : FAINT_SCATTERED_BEAM;
                goes_on = dim_shadow(shadow_weight, lobes, faint, u);
            } else {
                sink.meet(hit, side, gain, weight);

                // Pick a beam that this surface may scatter along the path.
                if (Sink::SEES_BEAMS && lighting.beams) {
                    shadow_stream = branch(stream, draw(bounce, LUCK));
                    Beam picked = pick_beam(lighting, uniform_pair(shadow_stream, 0).u);
                    float cosine = dot(facing, lighting.beam_direction[picked.index]);
                    int lobe = cosine > 0 ? REFLECTED : DIFFUSED;
                    weigh(weight, lobes, lobe, fabsf(cosine), shadow_weight);
                    if (heaviest(weight, lobes, lobe) * fabsf(cosine) > 0) beam = picked;
                }

                // A line of sight splits where light comes straight through.
                Pair choice = uniform_pair(stream, draw(bounce, CHOICE));
                if (on_sight) {
                    sight_waits = pass_through(weight, lobes, bounce, choice.v, waiting_weight);
                    waiting_at = spot;
                }
                int lobe = scatter(weight, lobes, !on_sight, bounce++, choice.u);
                on_sight = false;
                goes_on = lobe != ABSORBED;
                if (lobe == REFLECTED || lobe == DIFFUSED) {
                    Vector axis = facing * (lobe == REFLECTED ? 1.f : -1.f);
                    Pair random = uniform_pair(stream, draw(bounce, DIRECTION));
                    ray.direction = lambertian_direction(axis, random);
                }

                // The path is parked while a shadow ray looks for that beam.
                if (Sink::SEES_BEAMS && beam.index != NO_BEAM) {
                    parked = goes_on, parked_at = spot, parked_direction = ray.direction;
                    ray.direction = lighting.beam_direction[beam.index];
                    goes_on = true, crossings = 0;
                }
            }
        }

        // A branch that ends makes way for one that waits.
        if (!goes_on) {
            beam.index = NO_BEAM;
            if (parked) {
                spot = parked_at, ray.direction = parked_direction, parked = false;
            } else if (sight_waits) {
                spot = waiting_at, ray.direction = sight.direction;
                on_sight = true, sight_waits = false, ++bounce;
                EACH_BAND(band) weight[band] = waiting_weight[band];
            } else {
                return;
            }
        }
        ray.start = ray.anchor = spot;
    }
}
