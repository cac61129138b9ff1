//! pulp's operations under one name for both precisions.

use bytemuck::Pod;
use num_traits::Float;
use pulp::Simd;

/// The precisions that a register can hold.
pub trait Real: Float + Pod + Default + Send + Sync + 'static {
    type Raw<S: Simd>: Pod;
    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Raw<S>;
    fn plus<S: Simd>(simd: S, a: Self::Raw<S>, b: Self::Raw<S>) -> Self::Raw<S>;
    fn minus<S: Simd>(simd: S, a: Self::Raw<S>, b: Self::Raw<S>) -> Self::Raw<S>;
    fn times<S: Simd>(simd: S, a: Self::Raw<S>, b: Self::Raw<S>) -> Self::Raw<S>;
    fn over<S: Simd>(simd: S, a: Self::Raw<S>, b: Self::Raw<S>) -> Self::Raw<S>;
    fn lesser<S: Simd>(simd: S, a: Self::Raw<S>, b: Self::Raw<S>) -> Self::Raw<S>;
    fn greater<S: Simd>(simd: S, a: Self::Raw<S>, b: Self::Raw<S>) -> Self::Raw<S>;
    fn size<S: Simd>(simd: S, a: Self::Raw<S>) -> Self::Raw<S>;
    fn root<S: Simd>(simd: S, a: Self::Raw<S>) -> Self::Raw<S>;
    fn add_product<S: Simd>(simd: S, operands: [Self::Raw<S>; 3]) -> Self::Raw<S>;
    fn subtract_product<S: Simd>(simd: S, operands: [Self::Raw<S>; 3]) -> Self::Raw<S>;
    fn if_below<S: Simd>(simd: S, operands: [Self::Raw<S>; 4]) -> Self::Raw<S>;
    fn total<S: Simd>(simd: S, a: Self::Raw<S>) -> Self;
    fn least<S: Simd>(simd: S, a: Self::Raw<S>) -> Self;
}

macro_rules! real {
    ($real:ty, $raw:ident, $splat:ident, [$($binary:ident: $two:ident),*], [$($unary:ident: $one:ident),*],
     [$($fused:ident: $three:ident),*], [$($reduction:ident: $reduce:ident),*], $less:ident, $select:ident) => {
        impl Real for $real {
            type Raw<S: Simd> = S::$raw;
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$raw {
                simd.$splat(value)
            }
            $(#[inline(always)]
            fn $binary<S: Simd>(simd: S, a: S::$raw, b: S::$raw) -> S::$raw {
                simd.$two(a, b)
            })*
            $(#[inline(always)]
            fn $unary<S: Simd>(simd: S, a: S::$raw) -> S::$raw {
                simd.$one(a)
            })*
            $(#[inline(always)]
            fn $fused<S: Simd>(simd: S, [a, b, c]: [S::$raw; 3]) -> S::$raw {
                simd.$three(a, b, c)
            })*
            $(#[inline(always)]
            fn $reduction<S: Simd>(simd: S, a: S::$raw) -> Self {
                simd.$reduce(a)
            })*
            #[inline(always)]
            fn if_below<S: Simd>(simd: S, [a, bound, then, otherwise]: [S::$raw; 4]) -> S::$raw {
                simd.$select(simd.$less(a, bound), then, otherwise)
            }
        }
    };
}

real!(
    f64, f64s, splat_f64s,
    [plus: add_f64s, minus: sub_f64s, times: mul_f64s, over: div_f64s, lesser: min_f64s, greater: max_f64s],
    [size: abs_f64s, root: sqrt_f64s],
    [add_product: mul_add_e_f64s, subtract_product: negate_mul_add_e_f64s],
    [total: reduce_sum_f64s, least: reduce_min_f64s],
    less_than_f64s, select_f64s
);
real!(
    f32, f32s, splat_f32s,
    [plus: add_f32s, minus: sub_f32s, times: mul_f32s, over: div_f32s, lesser: min_f32s, greater: max_f32s],
    [size: abs_f32s, root: sqrt_f32s],
    [add_product: mul_add_e_f32s, subtract_product: negate_mul_add_e_f32s],
    [total: reduce_sum_f32s, least: reduce_min_f32s],
    less_than_f32s, select_f32s
);
