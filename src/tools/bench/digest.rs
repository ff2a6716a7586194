//! The hash that names saved runs and sums up lists of states.

/// FNV-1a. Saved results are named by it, so it must never change.
pub fn digest(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}
