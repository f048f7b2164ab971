//! The one matrix product that every layer uses, forwards and backwards.
//!
//! The matrices are too small to repay packing. Each sum runs in a fixed order, without fused
//! multiply-adds, so every set of vector instructions gives the same bits.

use std::array::from_fn;

use crate::models::vectorised;

/// Columns that are summed side by side.
pub const STRIP: usize = 16;
pub type Strip = [f32; STRIP];

/// A matrix in a flat list, with the distances to its next row and its next column.
#[derive(Clone, Copy)]
pub struct Strided<'a> {
    pub values: &'a [f32],
    pub down: usize,
    pub across: usize,
}

vectorised! {
    /// Adds `left` × `right` to `sums`. The rows of `right` and `sums` are `strips` long.
    pub fn add_product(left: Strided<'_>, right: &[Strip], sums: &mut [Strip], strips: usize) {
        if strips.is_multiple_of(2) { tiled::<3, 2>(left, right, sums, strips) } else { tiled::<6, 1>(left, right, sums, strips) }
    }
}

#[inline(always)]
fn tiled<const ROWS: usize, const STRIPS: usize>(
    left: Strided<'_>,
    right: &[Strip],
    sums: &mut [Strip],
    strips: usize,
) {
    let height = sums.len() / strips;
    for strip in (0..strips).step_by(STRIPS) {
        for row in (0..height / ROWS).map(|tile| tile * ROWS) {
            tile::<ROWS, STRIPS>(left, right, sums, strips, (row, strip));
        }
        for row in height - height % ROWS..height {
            tile::<1, STRIPS>(left, right, sums, strips, (row, strip));
        }
    }
}

/// One block of the sums, which stays in registers until it is whole.
#[inline(always)]
fn tile<const ROWS: usize, const STRIPS: usize>(
    left: Strided<'_>,
    right: &[Strip],
    sums: &mut [Strip],
    strips: usize,
    (row, strip): (usize, usize),
) {
    let mut block: [[Strip; STRIPS]; ROWS] = from_fn(|r| from_fn(|s| sums[(row + r) * strips + strip + s]));
    for (k, line) in right.chunks_exact(strips).enumerate() {
        let line = &line[strip..strip + STRIPS];
        for (r, parts) in block.iter_mut().enumerate() {
            let factor = left.values[(row + r) * left.down + k * left.across];
            for (part, values) in parts.iter_mut().zip(line) {
                for i in 0..STRIP {
                    part[i] += factor * values[i];
                }
            }
        }
    }
    for (r, parts) in block.iter().enumerate() {
        sums[(row + r) * strips + strip..][..STRIPS].copy_from_slice(parts);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::RngExt;

    use super::*;
    use crate::models::random;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(60))]
        #[test]
        fn it_equals_the_schoolbook_product_bit_for_bit(height in 1usize..15, depth in 1usize..9, strips in 1usize..5, transposed: bool) {
            let random = &mut random(1);
            let mut noise = |n: usize| Vec::from_iter((0..n).map(|_| random.random_range(-1.0f32..1.0)));
            let width = strips * STRIP;
            let (values, right, start) = (noise(height * depth), noise(depth * width), noise(height * width));
            let (down, across) = if transposed { (1, height) } else { (depth, 1) };
            let mut sums = start.clone();
            add_product(Strided { values: &values, down, across }, right.as_chunks().0, sums.as_chunks_mut().0, strips);
            for (at, sum) in sums.iter().enumerate() {
                let term = |k: usize| values[at / width * down + k * across] * right[k * width + at % width];
                prop_assert_eq!(*sum, (0..depth).map(term).fold(start[at], |sum, term| sum + term));
            }
        }
    }
}
