//! Operations on long vectors, on all threads. The chunks are fixed, so sums do not depend on the threads.

use rayon::prelude::*;

/// Small enough to stay in the cache, and large enough to be worth a task.
const CHUNK: usize = 4096;
/// Fewer chunks than this take less time than waking a thread does.
const CHUNKS_PER_TASK: usize = 4;

fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    a.iter().zip(b).for_each(|(a, b)| (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]));
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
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

pub(crate) fn norm(vector: &[f64]) -> f64 {
    dots(vector, &[vector])[0].sqrt()
}

/// `vector = scale * vector + sum(factors[k] * others[k])`.
pub(crate) fn combine<V: AsRef<[f64]> + Sync>(vector: &mut [f64], scale: f64, factors: &[f64], others: &[V]) {
    map_chunks(vector, |start, chunk| {
        chunk.iter_mut().for_each(|value| *value *= scale);
        for (factor, other) in factors.iter().zip(others) {
            chunk.iter_mut().zip(&other.as_ref()[start..]).for_each(|(value, term)| *value += factor * term);
        }
    });
}

pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}
