/* Kernels for WebAssembly's 128-bit vectors. A module is downloaded, so they are unrolled over one row only.
 */
#include "plan.h"

#ifdef __wasm_simd128__

#include <wasm_simd128.h>

#define TARGET
#define KERNEL EDGEHAR_INLINE
#define vec v128_t
#define fvec v128_t
#define LANES 4
#define TILES 4
#define ROWS 1
#define CELL_OFFSET 0
#define ONE_ROUNDING 1

#define v_load wasm_v128_load
#define v_store wasm_v128_store
#define v_set wasm_i32x4_splat
#define v_add wasm_i32x4_add
#define v_sub wasm_i32x4_sub
#define v_mul wasm_i32x4_mul
#define v_max wasm_i32x4_max
#define v_and wasm_v128_and
#define v_any_below(a, b) wasm_v128_any_true(wasm_i32x4_lt(a, b))
#define v_left wasm_i32x4_shl
#define v_right wasm_i32x4_shr
#define v_quad wasm_v128_load32_splat
#define f_load wasm_v128_load
#define f_set wasm_f32x4_splat
#define f_mul wasm_f32x4_mul
#define f_div wasm_f32x4_div
#define f_min wasm_f32x4_pmin
#define f_max wasm_f32x4_pmax
#define f_root wasm_f32x4_sqrt
#define f_of wasm_f32x4_convert_i32x4
#define f_truncate wasm_i32x4_trunc_sat_f32x4
#define f_round(a) f_truncate(wasm_f32x4_nearest(a))
#define f_bits(a) (a)

KERNEL vec v_pick(vec values, vec picks)
{
    return wasm_i8x16_swizzle(values, v_add(v_mul(picks, v_set(0x04040404)), v_set(0x03020100)));
}

KERNEL vec v_cells(const int8_t *cells)
{
    return wasm_i32x4_extend_low_i16x8(wasm_i16x8_load8x8(cells));
}

KERNEL void v_put(int8_t *cells, vec values, vec lowest)
{
    const vec raised = v_max(values, lowest), words = wasm_i16x8_narrow_i32x4(raised, raised);
    wasm_v128_store32_lane(cells, wasm_i8x16_narrow_i16x8(words, words), 0);
}

KERNEL vec v_dot16(vec sums, vec a, vec b)
{
    return v_add(sums, wasm_i32x4_dot_i16x8(a, b));
}

KERNEL vec v_weigh(vec sums, const int8_t *cells, vec weights)
{
    return v_dot16(sums, v_cells(cells), weights);
}

/* There is no dot product of bytes, so the even ones and the odd ones are each widened where they lie. */
#define EVEN_BYTES(a) wasm_i16x8_shr(wasm_i16x8_shl(a, 8), 8)
#define ODD_BYTES(a) wasm_i16x8_shr(a, 8)

KERNEL vec v_dot8(vec sums, vec cells, vec weights)
{
    sums = v_dot16(sums, EVEN_BYTES(cells), EVEN_BYTES(weights));
    return v_dot16(sums, ODD_BYTES(cells), ODD_BYTES(weights));
}

/* a * b / 2^31, rounded half upwards. */
KERNEL vec high_half(vec a, vec b)
{
    const vec half = wasm_i64x2_splat(1 << 30);
    const vec low = wasm_u64x2_shr(wasm_i64x2_add(wasm_i64x2_extmul_low_i32x4(a, b), half), 31);
    const vec high = wasm_u64x2_shr(wasm_i64x2_add(wasm_i64x2_extmul_high_i32x4(a, b), half), 31);
    return wasm_i32x4_shuffle(low, high, 0, 2, 4, 6);
}

/* Lanes cannot be shifted by different amounts, so the shift is a second product, with 2^(31 + shift). */
typedef struct {
    vec multiplier, power, shift;
} scaler_t;

KERNEL scaler_t v_scaler(vec multiplier, vec shift)
{
    /* Each byte of the power looks up its own bit, and gets 0 where that lies in another byte. */
    const vec bits = wasm_u8x16_const(1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0);
    const vec shifts = wasm_i8x16_shuffle(shift, shift, 0, 0, 0, 0, 4, 4, 4, 4, 8, 8, 8, 8, 12, 12, 12, 12);
    const vec power = wasm_i8x16_swizzle(bits, wasm_i8x16_add(shifts, v_set(0x070F171F)));
    const scaler_t scaler = {multiplier, power, shift};
    return scaler;
}

KERNEL vec v_rescale(vec value, scaler_t scaler, const edgehar_rounding_t rounding)
{
    const vec high = high_half(value, scaler.multiplier);
    const vec shifted = high_half(v_add(high, v_right(high, 31)), scaler.power);
    (void)rounding;
    return wasm_v128_bitselect(shifted, high, v_right(scaler.shift, 31));
}

#include "vector.h"

static int available(void)
{
    return 1;
}

const edgehar_kernels_t edgehar_wasm = {"wasm", available, LANES, TILES, CELL_OFFSET, to_counts, run};

#endif
