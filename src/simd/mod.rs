//! Arithmetic on SIMD registers, and the run-time choice of instruction set.
//!
//! Whatever a kernel calls must be `#[inline(always)]`, or it is compiled without that instruction set.

mod bytes;
mod lanes;
mod real;
mod transpose;

pub use bytes::Bytes;
pub use lanes::{Aligned, Bank, CACHE_LINE, Lanes, Slots, load, splat};
use pulp::Simd;
pub use real::Real;
pub use transpose::{MAX_SIDE, transposed};

/// The `f64` lanes of the widest register of any instruction set.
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

/// The instruction set, if it is `Set`. The compiler settles this.
#[inline(always)]
pub fn downcast<S: Simd, Set: Simd>(simd: S) -> Option<Set> {
    (&simd as &dyn std::any::Any).downcast_ref().copied()
}

/// Asks for `value` to be brought into the cache, where the instruction set can.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch<S: Simd, T>(simd: S, value: &T) {
    #[cfg(target_arch = "x86_64")]
    {
        use pulp::x86::{V3, V4};
        if let Some(sse) = downcast::<S, V4>(simd).map(|set| set.sse).or(downcast::<S, V3>(simd).map(|set| set.sse)) {
            for offset in (0..size_of::<T>()).step_by(CACHE_LINE) {
                let line = std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset);
                sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line);
            }
        }
    }
}

/// The `FnOnce` bound matters: a closure of another kind is called through a shim that need not be inlined.
#[inline(always)]
pub fn enter<S: Simd, T>(simd: S, kernel: impl FnOnce() -> T) -> T {
    simd.vectorize(kernel)
}

/// The body of an `#[inline(never)]` kernel, which all its callers then share instead of each compiling a copy.
macro_rules! apart {
    ($simd:expr, $body:expr) => {
        $crate::simd::enter(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}

/// Compiles `$body` once for each instruction set, and runs the one that `$arch` names.
macro_rules! vectorized {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::simd::Arch::Avx2($simd) => apart!($simd, $body),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::simd::Arch::Avx512($simd) => apart!($simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Arch::Neon($simd) => apart!($simd, $body),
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
        apart!($simd, $body)
    }};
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

/// Writes `write(change(read(value)))` for each value, with `change` working on registers. The last is
/// filled up with zeros.
#[inline(always)]
pub fn map_registers<S: Simd, In: Copy, Out>(
    simd: S,
    values: &[In],
    out: &mut [Out],
    read: impl Fn(In) -> f32,
    mut change: impl FnMut(Lanes<S, f32>) -> Lanes<S, f32>,
    write: impl Fn(f32) -> Out,
) {
    // Long enough for the compiler to vectorise the conversions, and short enough to stay in the nearest cache.
    let mut block = [0f32; 256];
    for (values, out) in values.chunks(block.len()).zip(out.chunks_mut(block.len())) {
        for (single, &value) in block.iter_mut().zip(values) {
            *single = read(value);
        }
        block[values.len()..].fill(0.0);
        for part in block.chunks_exact_mut(Lanes::<S, f32>::COUNT).take(values.len().div_ceil(Lanes::<S, f32>::COUNT)) {
            change(load(simd, part)).store(part);
        }
        for (out, &single) in out.iter_mut().zip(&block) {
            *out = write(single);
        }
    }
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
