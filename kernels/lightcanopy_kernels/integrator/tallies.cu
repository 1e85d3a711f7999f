// Sums of samples, and the variance of those sums, by the rules of tallies.py.
//
// A thread sums a short piece of a run, and the host adds the pieces up in double precision.
#include "../maths/vectors.cuh"

struct Piece {
    i64 run_start;  // the run's first sample
    int run_count, first, end;
    int mix;    // its row of weights for the sides
    int bound;  // whether squares stand in for the variance
};

// Samples are (samples, sides, sights, bands), and the light of a side is the sum of its sights.
struct Samples {
    const float* values;
    const float* mixes;  // (mixes, sides, bands)
    int sides, sights;

    INLINE float on_side(i64 sample, int side, int band) const {
        const float* own = values + (sample * sides + side) * sights * BANDS + band;
        float total = 0;
        for (int sight = 0; sight < sights; ++sight) total += __ldg(own + sight * BANDS);
        return total;
    }
    INLINE float mixed(const Piece& piece, int k, int band) const {
        const float* mix = mixes + (i64)piece.mix * sides * BANDS + band;
        float total = 0;
        for (int side = 0; side < sides; ++side)
            total += mix[side * BANDS] * on_side(piece.run_start + k, side, band);
        return total;
    }
    // What sample k adds to the variance is the square of this.
    INLINE float deviation(const Piece& piece, int k, int band) const {
        int count = piece.run_count;
        float own = mixed(piece, k, band);
        if (piece.bound) return own;
        if (k == 0 || (k == count - 1 && count > 2)) return 0;
        float step = mixed(piece, k - 1, band) - own;
        if (count == 2) return step;
        return (step + (mixed(piece, k + 1, band) - own)) * sqrtf(count / (6.f * (count - 2)));
    }
};

// Fill (pieces, bands + 1, sides + 1) `totals`, `count` rows in all: each side's sum, and then the
// variance. The last of a piece's rows holds only the covariance of bands `one` and `other`.
KERNEL void tally(i64 count, Samples samples, const Piece* pieces, int one, int other, float* totals) {
    i64 index = thread_index();
    if (index >= count) return;
    Piece piece = pieces[index / (BANDS + 1)];
    int band = (int)(index % (BANDS + 1));
    if (band < BANDS) one = other = band;
    float* row = totals + index * (samples.sides + 1);
    for (int side = 0; side < samples.sides; ++side) {
        // Summing differences from the first keeps equal samples from gathering rounding.
        float first = samples.on_side(piece.run_start + piece.first, side, one), rest = 0;
        for (int k = piece.first + 1; k < piece.end; ++k)
            rest += samples.on_side(piece.run_start + k, side, one) - first;
        row[side] = fmaxf(fmaf(first, (float)(piece.end - piece.first), rest), 0);
    }
    float products = 0;
    for (int k = piece.first; k < piece.end; ++k) {
        float deviation = samples.deviation(piece, k, one);
        products += deviation * (one == other ? deviation : samples.deviation(piece, k, other));
    }
    row[samples.sides] = products;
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
