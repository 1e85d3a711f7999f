// Stands in for CUDA's built-ins, so that g++ can compile the kernels and run their threads in turn.
// The kernels use no shared memory and no barrier, which is what makes that possible.
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <string>
#include <type_traits>
#include <utility>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#define __device__
#define __global__
#define __forceinline__ inline
#define __launch_bounds__(...)

struct alignas(8) uint2 { unsigned x, y; };
struct alignas(16) uint4 { unsigned x, y, z, w; };
struct alignas(16) float4 { float x, y, z, w; };
static thread_local struct { unsigned x; } blockIdx, blockDim, threadIdx;

inline void __syncwarp() {}  // it only keeps a warp's threads together, which changes no result
inline uint2 make_uint2(unsigned x, unsigned y) { return {x, y}; }
template <class T> T min(T a, T b) { return a < b ? a : b; }
template <class T> T max(T a, T b) { return a < b ? b : a; }

template <class T> T __ldg(const T* address) {
    if ((uintptr_t)address % alignof(T)) abort();  // as a GPU would
    return *address;
}

template <class To, class From> To same_bits(From value) {
    To result;
    memcpy(&result, &value, sizeof result);
    return result;
}
inline float __uint_as_float(unsigned bits) { return same_bits<float>(bits); }
inline unsigned __float_as_uint(float value) { return same_bits<unsigned>(value); }
inline int __float_as_int(float value) { return same_bits<int>(value); }
inline unsigned long long __float2ull_rn(float value) { return (unsigned long long)rintf(value); }
inline float rsqrtf(float value) { return 1 / sqrtf(value); }

// Other products may be fused with sums, as nvcc fuses them. This one may not.
inline float __fmul_rn(float a, float b) {
    volatile float product = a * b;
    return product;
}

inline void sincospif(float turn, float* sine, float* cosine) {
    *sine = (float)sin(M_PI * turn), *cosine = (float)cos(M_PI * turn);
}

inline unsigned long long atomicAdd(unsigned long long* total, unsigned long long value) {
    return __atomic_fetch_add(total, value, __ATOMIC_RELAXED);
}

// A kernel's parameters, as a letter and a size each: pointer, struct, float, signed, unsigned.
template <class T> char kind_of() {
    if (std::is_pointer_v<T>) return 'p';
    if (std::is_class_v<T>) return 'V';
    return std::is_floating_point_v<T> ? 'f' : std::is_signed_v<T> ? 'i' : 'u';
}

template <class... T> const char* parameters_of(void (*)(T...)) {
    static std::string text = ((kind_of<T>() + std::to_string(sizeof(T)) + " ") + ...);
    return text.c_str();
}

template <class T> T argument_at(void* address) {
    T value;
    memcpy((void*)&value, address, sizeof value);
    return value;
}

// CuPy compiles with -ftz=true.
struct FlushingDenormals {
#ifdef __SSE__
    unsigned before = _mm_getcsr();
    FlushingDenormals() { _mm_setcsr(before | 0x8040); }
    ~FlushingDenormals() { _mm_setcsr(before); }
#endif
};

// Blocks run last to first, since a GPU promises no order.
template <class... T, size_t... I>
void run_threads(void (*kernel)(T...), unsigned blocks, unsigned threads, void** arguments,
                 std::index_sequence<I...>) {
    FlushingDenormals as_cupy_compiles;
    blockDim.x = threads;
    for (blockIdx.x = blocks; blockIdx.x--;)
        for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x)
            kernel(argument_at<T>(arguments[I])...);
}

template <class... T> void run(void (*kernel)(T...), unsigned blocks, unsigned threads, void** arguments) {
    run_threads(kernel, blocks, threads, arguments, std::index_sequence_for<T...>());
}

#define EXPORT(name)                                                                     \
    extern "C" const char* parameters_##name() { return parameters_of(name); }           \
    extern "C" void launch_##name(unsigned blocks, unsigned threads, void** arguments) { \
        run(name, blocks, threads, arguments);                                           \
    }
