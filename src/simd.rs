//! Arithmetic on SIMD registers, and the run-time choice of instruction set.
//!
//! Whatever a kernel calls must be `#[inline(always)]`, or it is compiled without that instruction set.

use pulp::Simd;
use std::ops::{Add, Div, Mul, Sub};

/// The lanes of the widest register of any instruction set.
pub const MAX_LANES: usize = 8;

/// An instruction set. Each real one holds pulp's proof that the processor has it.
#[derive(Clone, Copy)]
pub enum Arch {
    Scalar,
    #[cfg(test)]
    Emulated2,
    #[cfg(test)]
    Emulated4,
    #[cfg(test)]
    Emulated8,
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    Avx2(pulp::x86::V3),
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

/// The instruction sets that this processor has, slowest first. Tests also get every lane count, emulated.
pub fn levels() -> Vec<(&'static str, Arch)> {
    let mut levels = vec![("scalar", Arch::Scalar)];
    #[cfg(test)]
    levels.extend([("emulated2", Arch::Emulated2), ("emulated4", Arch::Emulated4), ("emulated8", Arch::Emulated8)]);
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        levels.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::Avx2(simd))));
        levels.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::Avx512(simd))));
    }
    #[cfg(target_arch = "aarch64")]
    levels.extend(pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))));
    levels
}

/// The `FnOnce` bound matters: a closure of another kind is called through a shim that need not be inlined.
#[inline(always)]
pub fn enter<S: Simd, T>(simd: S, kernel: impl FnOnce() -> T) -> T {
    simd.vectorize(kernel)
}

/// Compiles `$body` once for each instruction set, and runs the one that `$arch` names.
macro_rules! vectorized {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::simd::Arch::Avx2($simd) => vectorized!(@enter $simd, $body),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::simd::Arch::Avx512($simd) => vectorized!(@enter $simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Arch::Neon($simd) => vectorized!(@enter $simd, $body),
            $crate::simd::Arch::Scalar => vectorized!(@portable Scalar, $simd, $body),
            #[cfg(test)]
            $crate::simd::Arch::Emulated2 => vectorized!(@portable Scalar128b, $simd, $body),
            #[cfg(test)]
            $crate::simd::Arch::Emulated4 => vectorized!(@portable Scalar256b, $simd, $body),
            #[cfg(test)]
            $crate::simd::Arch::Emulated8 => vectorized!(@portable Scalar512b, $simd, $body),
        }
    };
    (@portable $kind:ident, $simd:ident, $body:expr) => {{
        let $simd = pulp::$kind;
        vectorized!(@enter $simd, $body)
    }};
    (@enter $simd:ident, $body:expr) => {
        $crate::simd::enter($simd, #[inline(always)] || $body)
    };
}

/// Binds the constant `$name` to `$value` if that is listed, so that loops over it unroll, and to 0 if not.
macro_rules! unrolled {
    ($name:ident = $value:expr, [$($listed:literal),*], $body:expr) => {
        match $value {
            $($listed => {
                const $name: usize = $listed;
                $body
            })*
            _ => {
                const $name: usize = 0;
                $body
            }
        }
    };
}

/// The count that `unrolled!` fixed, or else the one given.
#[inline(always)]
pub fn known<const N: usize>(count: usize) -> usize {
    if N == 0 { count } else { N }
}

/// The sum of `term` over `values`, in an order that the compiler can vectorise.
#[inline(always)]
pub fn sum_in_lanes(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (whole, rest) = values.as_chunks::<MAX_LANES>();
    let mut sums = [0.0; MAX_LANES];
    for chunk in whole {
        for (sum, &value) in sums.iter_mut().zip(chunk) {
            *sum += term(value);
        }
    }
    rest.iter().fold(sums.iter().sum(), |sum, &value| sum + term(value))
}

/// One register of `f64`. Aligned, so that in a list fewer of them straddle cache lines.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Lanes<S: Simd> {
    simd: S,
    raw: S::f64s,
}

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> Lanes<S> {
    Lanes { simd, raw: simd.splat_f64s(value) }
}

/// The first lanes' worth of `values`.
#[inline(always)]
pub fn load<S: Simd>(simd: S, values: &[f64]) -> Lanes<S> {
    Lanes { simd, raw: bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..S::F64_LANES])) }
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    fn with(self, raw: S::f64s) -> Self {
        Self { simd: self.simd, raw }
    }

    /// A constant in the same kind of register.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        splat(self.simd, value)
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(&self.raw))
    }

    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.raw))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64]) {
        values[..S::F64_LANES].copy_from_slice(self.as_slice());
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.raw, factor.raw, term.raw))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.raw))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.raw))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f64s(self.raw, other.raw))
    }

    /// Lane by lane, `then` where `self < bound`, else `otherwise`.
    #[inline(always)]
    pub fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        let below = self.simd.less_than_f64s(self.raw, bound.raw);
        self.with(self.simd.select_f64s(below, then.raw, otherwise.raw))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.raw)
    }

    /// Changes each lane's bit pattern. pulp has no portable shifts; the compiler vectorises this loop.
    #[inline(always)]
    pub fn map_bits(mut self, change: impl Fn(u64) -> u64) -> Self {
        for lane in self.as_mut_slice() {
            *lane = f64::from_bits(change(lane.to_bits()));
        }
        self
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.raw, other.raw))
            }
        }

        impl<S: Simd> $name<f64> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);
