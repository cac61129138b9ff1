//! Registers of signed bytes, with the saturating operations that pulp has only for single instruction sets.

use bytemuck::Pod;
use pulp::Simd;

/// The register is held as 32-bit words. The compiler takes a register of bytes apart, and moves them one by one.
#[derive(Clone, Copy)]
pub struct Bytes<S: Simd> {
    raw: S::u32s,
    simd: S,
}

/// Returns `$result` from the function if the registers of `$bytes` are those of this instruction set.
macro_rules! if_on {
    ($arch:literal, $kind:ty, $bytes:ident, |$set:ident| $result:expr) => {
        #[cfg(target_arch = $arch)]
        if let Some($set) = super::downcast::<S, $kind>($bytes.simd) {
            return $result;
        }
    };
}

/// Methods that are one instruction on AVX-512, AVX2 and NEON, and else a loop over the lanes.
macro_rules! instructions {
    ($($name:ident($($other:ident)?): $avx512:ident, $avx2:ident, $neon:ident, $plain:expr;)*) => {$(
        #[inline(always)]
        pub fn $name(self $(, $other: Self)?) -> Self {
            if_on!("x86_64", pulp::x86::V4, self, |set| self.with(set.avx512bw.$avx512(self.raw() $(, $other.raw())?)));
            if_on!("x86_64", pulp::x86::V3, self, |set| self.with(set.avx2.$avx2(self.raw() $(, $other.raw())?)));
            if_on!("aarch64", pulp::aarch64::Neon, self, |set| self.with(set.neon.$neon(self.raw() $(, $other.raw())?)));
            self.lane_by_lane(|lane| $plain(self.at(lane) $(, $other.at(lane))?))
        }
    )*};
}

impl<S: Simd> Bytes<S> {
    #[inline(always)]
    pub fn of_register(simd: S, raw: S::u32s) -> Self {
        Self { simd, raw }
    }

    #[inline(always)]
    pub fn splat(simd: S, value: i8) -> Self {
        Self { simd, raw: simd.splat_u32s(u32::from_ne_bytes([value as u8; 4])) }
    }

    /// The bare register, for storing.
    #[inline(always)]
    pub fn register(self) -> S::u32s {
        self.raw
    }

    /// The register as another type, which must be as large.
    #[inline(always)]
    fn raw<Raw: Pod>(self) -> Raw {
        bytemuck::pod_read_unaligned(bytemuck::bytes_of(&self.raw))
    }

    #[inline(always)]
    fn with<Raw: Pod>(self, raw: Raw) -> Self {
        Self { simd: self.simd, raw: bytemuck::pod_read_unaligned(bytemuck::bytes_of(&raw)) }
    }

    #[inline(always)]
    fn at(&self, lane: usize) -> i8 {
        bytemuck::cast_slice(std::slice::from_ref(&self.raw))[lane]
    }

    #[inline(always)]
    fn lane_by_lane(mut self, value: impl Fn(usize) -> i8) -> Self {
        for (lane, byte) in bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.raw)).iter_mut().enumerate() {
            *byte = value(lane);
        }
        self
    }

    instructions! {
        wrapping_sub(other): _mm512_sub_epi8, _mm256_sub_epi8, vsubq_s8, i8::wrapping_sub;
        saturating_add(other): _mm512_adds_epi8, _mm256_adds_epi8, vqaddq_s8, i8::saturating_add;
        min(other): _mm512_min_epi8, _mm256_min_epi8, vminq_s8, i8::min;
        max(other): _mm512_max_epi8, _mm256_max_epi8, vmaxq_s8, i8::max;
        abs(): _mm512_abs_epi8, _mm256_abs_epi8, vabsq_s8, i8::wrapping_abs;
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        self.with(self.simd.and_u32s(self.raw, other.raw))
    }

    #[inline(always)]
    pub fn xor(self, other: Self) -> Self {
        self.with(self.simd.xor_u32s(self.raw, other.raw))
    }

    /// Lane by lane, `then` where `self < bound`, else `otherwise`.
    #[inline(always)]
    pub fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        if_on!("x86_64", pulp::x86::V4, self, |set| {
            self.with(set.avx512bw._mm512_mask_blend_epi8(self.below(bound), otherwise.raw(), then.raw()))
        });
        if_on!("x86_64", pulp::x86::V3, self, |set| {
            let below = set.avx2._mm256_cmpgt_epi8(bound.raw(), self.raw());
            self.with(set.avx2._mm256_blendv_epi8(otherwise.raw(), then.raw(), below))
        });
        if_on!("aarch64", pulp::aarch64::Neon, self, |set| {
            self.with(set.neon.vbslq_s8(set.neon.vcltq_s8(self.raw(), bound.raw()), then.raw(), otherwise.raw()))
        });
        self.lane_by_lane(|lane| if self.at(lane) < bound.at(lane) { then.at(lane) } else { otherwise.at(lane) })
    }

    /// Lane by lane, `then` where `self == other`, else `otherwise`.
    #[inline(always)]
    pub fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self {
        if_on!("x86_64", pulp::x86::V4, self, |set| {
            let equal = set.avx512bw._mm512_cmpeq_epi8_mask(self.raw(), other.raw());
            self.with(set.avx512bw._mm512_mask_blend_epi8(equal, otherwise.raw(), then.raw()))
        });
        if_on!("x86_64", pulp::x86::V3, self, |set| {
            let equal = set.avx2._mm256_cmpeq_epi8(self.raw(), other.raw());
            self.with(set.avx2._mm256_blendv_epi8(otherwise.raw(), then.raw(), equal))
        });
        if_on!("aarch64", pulp::aarch64::Neon, self, |set| {
            self.with(set.neon.vbslq_s8(set.neon.vceqq_s8(self.raw(), other.raw()), then.raw(), otherwise.raw()))
        });
        self.lane_by_lane(|lane| if self.at(lane) == other.at(lane) { then.at(lane) } else { otherwise.at(lane) })
    }

    /// Negated in the lanes where `signs` is negative.
    #[inline(always)]
    pub fn signed_as(self, signs: Self) -> Self {
        if_on!("x86_64", pulp::x86::V3, self, |set| {
            // This instruction would give zero for a zero.
            let signs = set.avx2._mm256_or_si256(signs.raw(), Self::splat(self.simd, 1).raw());
            self.with(set.avx2._mm256_sign_epi8(self.raw(), signs))
        });
        let zero = Self::splat(self.simd, 0);
        signs.if_below(zero, zero.wrapping_sub(self), self)
    }

    /// A bit for each lane, the first lowest, that is set where `self < bound`.
    #[inline(always)]
    pub fn below(self, bound: Self) -> u64 {
        if_on!("x86_64", pulp::x86::V4, self, |set| set.avx512bw._mm512_cmplt_epi8_mask(self.raw(), bound.raw()));
        if_on!("x86_64", pulp::x86::V3, self, |set| {
            u64::from(set.avx2._mm256_movemask_epi8(set.avx2._mm256_cmpgt_epi8(bound.raw(), self.raw())) as u32)
        });
        let mut bits = 0;
        for lane in 0..size_of::<S::u32s>() {
            bits |= u64::from(self.at(lane) < bound.at(lane)) << lane;
        }
        bits
    }
}
