// Generate the primary samples of sensors, a thread each. See sensors.py.
#include "samples.cuh"

// Fill (sensors, some samples, 1 + shadows) `primaries`, `count` in all.
KERNEL void generate_sensor_rays(i64 count, const Sensor* sensors, Emitters emitters, u64 seed,
                                 i64 samples, i64 first_sample, int some_samples, int shadows,
                                 int rays, float floor, PrimarySample* primaries) {
    i64 index = thread_index();
    if (index >= count) return;
    int shadow = (int)(index % (1 + shadows)) - 1;
    i64 sample = first_sample + index / (1 + shadows) % some_samples;
    Sensor sensor = sensors[index / (1 + shadows) / some_samples];
    u64 stream = sensor_stream(seed, sensor.key);
    PrimarySample primary = {hash_combine(stream, sample)};
    if (shadow < 0) {
        float spin = uniform_pair(stream, -1).u;
#pragma unroll
        for (int ray = 0; ray < MAX_PRIMARY_RAYS; ++ray) {
            if (ray >= rays) break;
            i64 cell = ray * samples + sample, cells = rays * samples;
            Ring ring = ring_of_cell(cell, cells, rays >= MANY_PRIMARY_RAYS);
            Pair jitter = uniform_pair(primary.stream, direction_draw(ray));
            primary.directions[ray] =
                stratified_direction(sensor.normal, sensor.exponent, cell, cells, ring, spin, jitter);
        }
        primary.emitter = NO_EMITTER, primary.rays = rays, primary.weight = rays ? 1.f / rays : 0;
    } else {
        primary.stream = hash_combine(primary.stream, -2 - shadow);
        float u = uniform_pair(primary.stream, 0).u;
        auto [emitter, wi, weight] = sample_shadow_ray(emitters, shadow, shadows, sample, samples, u);
        primary.emitter = emitter, primary.rays = 1, primary.directions[0] = wi;
        primary.weight = weight * sensor_response(sensor.normal, sensor.exponent, wi);
    }
    auto [u, v] = uniform_pair(primary.stream, POSITION_DRAW);
    auto [across, upward] = tangents(sensor.normal);
    primary.start = sensor.centre + (across * (u - 0.5f) + upward * (v - 0.5f)) * sensor.side;
    primary.start.z = fmaxf(primary.start.z, floor);
    primary.anchor = sensor.on_surface ? sensor.centre : primary.start;
    if (sensor.buried) primary.weight = 0;
    primaries[index] = primary;
}
