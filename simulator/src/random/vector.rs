//! Compiles a loop for each width of vector and picks one at run time.
//!
//! Rust neither fuses nor reorders floating-point operations, so every width gives the same bits.

/// Defines functions whose bodies use AVX-512 or AVX2 where the processor has them. Other
/// processors get their baseline, which on aarch64 includes NEON.
///
/// Whatever a body calls must be `#[inline(always)]`.
macro_rules! vectorised {
    ($(
        $(#[$meta:meta])*
        fn $name:ident($($arg:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block
    )*) => {$(
        $(#[$meta])*
        #[allow(unsafe_code)]
        fn $name($($arg: $type),*) $(-> $result)? {
            #[inline(always)]
            fn portable($($arg: $type),*) $(-> $result)? $body

            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx512f")]
                fn avx512($($arg: $type),*) $(-> $result)? {
                    portable($($arg),*)
                }

                #[target_feature(enable = "avx2")]
                fn avx2($($arg: $type),*) $(-> $result)? {
                    portable($($arg),*)
                }

                if is_x86_feature_detected!("avx512f") {
                    // SAFETY: the function is safe code that needs only the feature just detected.
                    return unsafe { avx512($($arg),*) };
                }
                if is_x86_feature_detected!("avx2") {
                    // SAFETY: as above.
                    return unsafe { avx2($($arg),*) };
                }
            }

            portable($($arg),*)
        }
    )*};
}
pub(crate) use vectorised;

/// So many values stay in registers while a loop chooses among ranges. In memory, each choice
/// would be a masked store, which is slow on AMD's processors.
pub(crate) const LANES: usize = 16;

/// Puts `value` wherever the draw is at least `start`, without a branch.
#[inline(always)]
pub(crate) fn replace_from<T: Copy>(
    start: u32,
    draws: &[u32; LANES],
    value: T,
    values: &mut [T; LANES],
) {
    for (old, &draw) in values.iter_mut().zip(draws) {
        *old = std::hint::select_unpredictable(draw >= start, value, *old);
    }
}
