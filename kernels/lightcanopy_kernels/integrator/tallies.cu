// Sums of samples, and the variance of those sums, by the rules of tallies.py.
//
// A thread sums a short piece of a receiver's samples. The host adds the pieces in double precision.
#include "../maths/spectra.cuh"

// The light on one side, which is that of the sample's path and its shadow rays together.
INLINE float incident(const Samples& samples, i64 sample, int side, int band) {
    const float* own = samples.values + (sample * samples.sides + side) * samples.rays * BANDS + band;
    float total = 0;
    for (int ray = 0; ray < samples.rays; ++ray) total += __ldg(own + ray * BANDS);
    return total;
}

INLINE float absorbed(const Samples& samples, const Piece& piece, int k, int band) {
    const float* shares = samples.absorptance + (i64)piece.surface * samples.sides * BANDS + band;
    float total = 0;
    for (int side = 0; side < samples.sides; ++side)
        total += shares[side * BANDS] * incident(samples, piece.start + k, side, band);
    return total;
}

// What sample k adds to the variance is the square of this.
INLINE float deviation(const Samples& samples, const Piece& piece, int k, int band) {
    int count = piece.count;
    float own = absorbed(samples, piece, k, band);
    if (piece.by_chance || count == 1) return own;
    if (k == 0 || (k == count - 1 && count > 2)) return 0;
    float step = absorbed(samples, piece, k - 1, band) - own;
    if (count == 2) return step;
    return (step + (absorbed(samples, piece, k + 1, band) - own)) * sqrtf(count / (6.f * (count - 2)));
}

// Fill (pieces, bands, sides + 2) `totals`, `count` rows in all: each side's sum, the variance of
// what is absorbed, and its covariance with the `reference` band unless that is negative.
KERNEL void tally_sums(i64 count, Samples samples, const Piece* pieces, int reference, float* totals) {
    i64 index = thread_index();
    if (index >= count) return;
    Piece piece = pieces[index / BANDS];
    int band = (int)(index % BANDS);
    float* row = totals + index * (samples.sides + 2);
    for (int side = 0; side < samples.sides; ++side) {
        // Summing differences from the first keeps equal samples from gathering rounding.
        float first = incident(samples, piece.start + piece.first, side, band), rest = 0;
        for (int k = piece.first + 1; k < piece.end; ++k)
            rest += incident(samples, piece.start + k, side, band) - first;
        row[side] = fmaxf(fmaf(first, (float)(piece.end - piece.first), rest), 0);
    }
    float variance = 0, covariance = 0;
    for (int k = piece.first; k < piece.end; ++k) {
        float own = deviation(samples, piece, k, band);
        variance += own * own;
        if (reference >= 0) covariance += own * deviation(samples, piece, k, reference);
    }
    row[samples.sides] = variance, row[samples.sides + 1] = covariance;
}

// For (sensors, samples, columns) `values`, fill (sensors, columns, 2) `totals`, `count` pairs in
// all, with the mean over the samples and the sum of squared differences from it (Welford).
KERNEL void moments(i64 count, const float* values, int samples, i64 columns, float* totals) {
    i64 index = thread_index();
    if (index >= count) return;
    const float* own = values + index / columns * samples * columns + index % columns;
    float mean = 0, squares = 0;
    for (int k = 0; k < samples; ++k) {
        float value = __ldg(own + k * columns), step = value - mean;
        mean += step / (k + 1);
        squares += step * (value - mean);
    }
    totals[2 * index] = mean, totals[2 * index + 1] = squares;
}
