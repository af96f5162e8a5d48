//! Operations on long vectors, on all threads. The chunks are fixed, so sums do not depend on the threads.
//! Wider instructions, where the processor has them, do the same operations in the same order.
//!
//! These loops are bound by memory traffic. They are not `nalgebra`'s, which run on one thread and make one pass over
//! the memory for each term of a linear combination.

use multiversion::multiversion;
use rayon::prelude::*;

/// Small enough to stay in the cache, and large enough to be worth a task.
pub(crate) const CHUNK: usize = 4096;
/// Fewer chunks than this take less time than waking a thread does.
const CHUNKS_PER_TASK: usize = 4;

/// The dot product of two chunks, in eight running sums that fit vector registers.
#[multiversion(targets("x86_64+avx2"))]
fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    a.iter().zip(b).for_each(|(a, b)| (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]));
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// Runs work of many short parallel steps on a thread of the pool. From outside, each step costs two switches of thread.
pub(crate) fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| work())
}

/// Applies `work` to each chunk and its position.
pub(crate) fn map_chunks<T: Send>(vector: &mut [f64], work: impl Fn(usize, &mut [f64]) -> T + Sync) -> Vec<T> {
    if vector.len() <= CHUNK {
        return vec![work(0, vector)];
    }
    vector
        .par_chunks_mut(CHUNK)
        .with_min_len(CHUNKS_PER_TASK)
        .enumerate()
        .map(|(index, chunk)| work(index * CHUNK, chunk))
        .collect()
}

/// The product of a vector with each of several.
pub(crate) fn dots<V: AsRef<[f64]> + Sync>(vector: &[f64], others: &[V]) -> Vec<f64> {
    let part = |(index, chunk): (usize, &[f64])| {
        others.iter().map(|other| short_dot(chunk, &other.as_ref()[index * CHUNK..][..chunk.len()])).collect()
    };
    if vector.len() <= CHUNK {
        return part((0, vector));
    }
    let parts: Vec<Vec<f64>> = vector.par_chunks(CHUNK).with_min_len(CHUNKS_PER_TASK).enumerate().map(part).collect();
    (0..others.len()).map(|other| parts.iter().map(|part| part[other]).sum()).collect()
}

/// The Euclidean norm.
pub(crate) fn norm(vector: &[f64]) -> f64 {
    dots(vector, &[vector])[0].sqrt()
}

/// The sum of the absolute values.
pub(crate) fn sum_norm(vector: &[f64]) -> f64 {
    vector.iter().map(|value| value.abs()).sum()
}

/// `vector = scale * vector + sum(factors[k] * others[k])`.
pub(crate) fn combine<V: AsRef<[f64]> + Sync>(vector: &mut [f64], scale: f64, factors: &[f64], others: &[V]) {
    let terms: Vec<(f64, &[f64])> = factors.iter().copied().zip(others.iter().map(AsRef::as_ref)).collect();
    map_chunks(vector, |start, chunk| short_combine(chunk, scale, &terms, start));
}

/// As [`combine`], for the chunk from `start` on. Each pass takes two terms, so that their reads overlap.
#[multiversion(targets("x86_64+avx2"))]
fn short_combine(chunk: &mut [f64], mut scale: f64, terms: &[(f64, &[f64])], start: usize) {
    let (pairs, rest) = terms.as_chunks::<2>();
    for [(p, first), (q, second)] in pairs {
        for (value, (a, b)) in chunk.iter_mut().zip(first[start..].iter().zip(&second[start..])) {
            *value = scale * *value + p * a + q * b;
        }
        scale = 1.0;
    }
    match rest {
        [(p, first)] => chunk.iter_mut().zip(&first[start..]).for_each(|(value, a)| *value = scale * *value + p * a),
        _ if pairs.is_empty() => chunk.iter_mut().for_each(|value| *value *= scale),
        _ => {}
    }
}

/// `sums += factor * terms`, as far as the shorter of the two goes.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

pub(crate) fn copy(from: &[f64], to: &mut [f64]) {
    map_chunks(to, |start, chunk| chunk.copy_from_slice(&from[start..][..chunk.len()]));
}

/// The sum of the absolute differences.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}
