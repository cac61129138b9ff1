//! Registers with operators, and lists of them.

use super::Real;
use bytemuck::Pod;
use pulp::Simd;
use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Sub};

/// One register. Aligned, so that in a list fewer of them straddle cache lines.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Lanes<S: Simd, T: Real = f64> {
    raw: T::Raw<S>,
    simd: S,
}

#[inline(always)]
pub fn splat<S: Simd, T: Real>(simd: S, value: T) -> Lanes<S, T> {
    Lanes { simd, raw: T::splat(simd, value) }
}

/// The first lanes' worth of `values`.
#[inline(always)]
pub fn load<S: Simd, T: Real>(simd: S, values: &[T]) -> Lanes<S, T> {
    Lanes { simd, raw: bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Lanes::<S, T>::COUNT])) }
}

impl<S: Simd, T: Real> Lanes<S, T> {
    pub const COUNT: usize = size_of::<T::Raw<S>>() / size_of::<T>();

    #[inline(always)]
    fn with(self, raw: T::Raw<S>) -> Self {
        Self { simd: self.simd, raw }
    }

    #[inline(always)]
    pub fn of_register(simd: S, raw: T::Raw<S>) -> Self {
        Self { simd, raw }
    }

    /// The bare register, for storing.
    #[inline(always)]
    pub fn register(self) -> T::Raw<S> {
        self.raw
    }

    /// A constant in the same kind of register.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        splat(self.simd, T::of(value))
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[T] {
        bytemuck::cast_slice(std::slice::from_ref(&self.raw))
    }

    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.raw))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [T]) {
        values[..Self::COUNT].copy_from_slice(self.as_slice());
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        self.with(T::add_product(self.simd, [self.raw, factor.raw, term.raw]))
    }

    /// `self - left * right`.
    #[inline(always)]
    pub fn sub_product(self, left: Self, right: Self) -> Self {
        self.with(T::subtract_product(self.simd, [left.raw, right.raw, self.raw]))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(T::size(self.simd, self.raw))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(T::root(self.simd, self.raw))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(T::lesser(self.simd, self.raw, other.raw))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(T::greater(self.simd, self.raw, other.raw))
    }

    /// Lane by lane, `then` where `self < bound`, else `otherwise`.
    #[inline(always)]
    pub fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        self.with(T::if_below(self.simd, [self.raw, bound.raw, then.raw, otherwise.raw]))
    }

    #[inline(always)]
    pub fn sum(self) -> T {
        T::total(self.simd, self.raw)
    }

    #[inline(always)]
    pub fn least(self) -> T {
        T::least(self.simd, self.raw)
    }

    /// The instruction set, if it is `Set`.
    #[inline(always)]
    pub fn on<Set: Simd>(self) -> Option<Set> {
        super::downcast(self.simd)
    }

    /// The register as a type of the instruction set, which must be as large.
    #[inline(always)]
    pub fn raw<Raw: Pod>(self) -> Raw {
        bytemuck::pod_read_unaligned(bytemuck::bytes_of(&self.raw))
    }

    #[inline(always)]
    pub fn with_raw<Raw: Pod>(self, raw: Raw) -> Self {
        self.with(bytemuck::pod_read_unaligned(bytemuck::bytes_of(&raw)))
    }

    /// A bit for each lane, the first lowest, that is set where `self < bound`.
    #[inline(always)]
    pub fn below(self, bound: Self) -> u32 {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::x86_64::_CMP_LT_OQ as LESS;
            match (self.on::<pulp::x86::V4>(), self.on::<pulp::x86::V3>(), size_of::<T>()) {
                (Some(set), _, 4) => return set.avx512f._mm512_cmp_ps_mask::<LESS>(self.raw(), bound.raw()).into(),
                (Some(set), ..) => return set.avx512f._mm512_cmp_pd_mask::<LESS>(self.raw(), bound.raw()).into(),
                (_, Some(set), 4) => {
                    return set.avx._mm256_movemask_ps(set.avx._mm256_cmp_ps::<LESS>(self.raw(), bound.raw())) as u32;
                }
                (_, Some(set), _) => {
                    return set.avx._mm256_movemask_pd(set.avx._mm256_cmp_pd::<LESS>(self.raw(), bound.raw())) as u32;
                }
                _ => {}
            }
        }
        let mut bits = 0;
        for (lane, (value, bound)) in self.as_slice().iter().zip(bound.as_slice()).enumerate() {
            bits |= u32::from(value < bound) << lane;
        }
        bits
    }

    /// Changes each lane's bit pattern. pulp has no portable shifts; the compiler vectorises this loop.
    #[inline(always)]
    pub fn map_bits<Bits: Pod>(mut self, change: impl Fn(Bits) -> Bits) -> Self {
        for lane in bytemuck::cast_slice_mut(self.as_mut_slice()) {
            *lane = change(*lane);
        }
        self
    }
}

impl<S: Simd> Lanes<S, f32> {
    /// Of the bit patterns.
    #[inline(always)]
    pub fn and(self, mask: Self) -> Self {
        self.with(self.simd.and_f32s(self.raw, mask.raw))
    }

    /// These lanes, which must not be negative, with the signs of `signs`.
    #[inline(always)]
    pub fn signed_as(self, signs: Self) -> Self {
        self.with(self.simd.or_f32s(self.raw, signs.and(signs.constant(-0.0)).raw))
    }

    /// Zero in the lanes that are below `bound`.
    #[inline(always)]
    pub fn zero_below(self, bound: Self) -> Self {
        // The compiler makes three instructions of the general selection.
        #[cfg(target_arch = "x86_64")]
        if let Some(set) = self.on::<pulp::x86::V3>() {
            let is_kept = set.avx._mm256_cmp_ps::<{ std::arch::x86_64::_CMP_NLT_UQ }>(self.raw(), bound.raw());
            return self.and(self.with_raw(is_kept));
        }
        self.if_below(bound, self.constant(0.0), self)
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $operation:ident) => {
        impl<S: Simd, T: Real> $name for Lanes<S, T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(T::$operation(self.simd, self.raw, other.raw))
            }
        }

        impl<S: Simd, T: Real> $name<f64> for Lanes<S, T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    };
}

operator!(Add, add, plus);
operator!(Sub, sub, minus);
operator!(Mul, mul, times);
operator!(Div, div, over);

/// Bytes, on the processors that have wide registers.
pub const CACHE_LINE: usize = 64;

/// Bare registers with lanes of any type, which start on a cache line.
pub struct Aligned<Register> {
    bytes: Vec<u8>,
    start: usize,
    len: usize,
    kind: PhantomData<Register>,
}

impl<Register: Pod> Aligned<Register> {
    pub fn zeros(len: usize) -> Self {
        let bytes = vec![0; len * size_of::<Register>() + CACHE_LINE];
        let start = bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Self { bytes, start, len, kind: PhantomData }
    }

    #[inline(always)]
    pub fn all(&mut self) -> &mut [Register] {
        bytemuck::cast_slice_mut(&mut self.bytes[self.start..][..self.len * size_of::<Register>()])
    }
}

/// Registers that start on a cache line, for lists that an inner loop writes to.
pub struct Bank<S: Simd, T: Real> {
    simd: S,
    values: Vec<T>,
    start: usize,
}

impl<S: Simd, T: Real> Bank<S, T> {
    pub fn zeros(simd: S, len: usize) -> Self {
        let values = vec![T::zero(); len * Lanes::<S, T>::COUNT + CACHE_LINE / size_of::<T>()];
        Self { simd, start: values.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE / size_of::<T>()), values }
    }

    /// A stand-in that allocates nothing.
    pub fn empty(simd: S) -> Self {
        Self { simd, values: Vec::new(), start: 0 }
    }

    /// The first `len` registers.
    #[inline(always)]
    pub fn first(&mut self, len: usize) -> Slots<'_, S, T> {
        Slots {
            simd: self.simd,
            raw: bytemuck::cast_slice_mut(&mut self.values[self.start..][..len * Lanes::<S, T>::COUNT]),
        }
    }
}

pub struct Slots<'a, S: Simd, T: Real> {
    simd: S,
    raw: &'a mut [T::Raw<S>],
}

impl<S: Simd, T: Real> Slots<'_, S, T> {
    #[inline(always)]
    pub fn part(&mut self, start: usize, len: usize) -> Slots<'_, S, T> {
        Slots { simd: self.simd, raw: &mut self.raw[start..][..len] }
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> Lanes<S, T> {
        Lanes { simd: self.simd, raw: self.raw[at] }
    }

    #[inline(always)]
    pub fn set(&mut self, at: usize, value: Lanes<S, T>) {
        self.raw[at] = value.raw;
    }

    #[inline(always)]
    pub fn add(&mut self, at: usize, value: Lanes<S, T>) {
        self.raw[at] = T::plus(self.simd, self.raw[at], value.raw);
    }

    /// Register by register.
    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(self.raw)
    }

    #[inline(always)]
    pub fn values(&self) -> &[T] {
        bytemuck::cast_slice(self.raw)
    }

    #[inline(always)]
    pub fn fill(&mut self, value: Lanes<S, T>) {
        self.raw.fill(value.raw);
    }
}
