//! The generalised minimal residual method, for operators that are only applied.

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (a.chunks(4), b.chunks(4));
    let mut lanes = [0.0; 4];
    a.zip(b).for_each(|(a, b)| lanes.iter_mut().zip(a.iter().zip(b)).for_each(|(lane, (x, y))| *lane += x * y));
    lanes.iter().sum()
}

fn add_scaled(sum: &mut [f64], factor: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, value)| *sum += factor * value);
}

pub(crate) fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// Whether the residual is small enough, or has come to rest at the level of rounding.
fn is_done(residuals: &[f64], tolerance: f64) -> bool {
    match residuals {
        [.., last] if *last <= tolerance => true,
        [first, .., earlier, _, _, last] => *last < 1e-13 * first && *last > 0.7 * earlier,
        _ => false,
    }
}

/// The `x` that minimises `|right - apply(x)|` in a Krylov space, which grows until that is at most `tolerance` or it
/// has `max_steps` dimensions. Returns `x` and the number of steps.
pub(crate) fn gmres(
    mut apply: impl FnMut(&[f64]) -> Vec<f64>,
    right: &[f64],
    tolerance: f64,
    max_steps: usize,
) -> (Vec<f64>, usize) {
    let mut length = norm(right);
    let mut next = right.to_vec();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    // The Hessenberg matrix by columns, made triangular by these rotations, and the rotated right side.
    let (mut columns, mut rotations, mut residuals): (Vec<Vec<f64>>, Vec<(f64, f64)>, _) =
        (Vec::new(), Vec::new(), vec![length]);
    let mut history = vec![length];
    while !is_done(&history, tolerance) && length > 0.0 && basis.len() < max_steps.min(right.len()) {
        next.iter_mut().for_each(|value| *value /= length);
        let image = apply(&next);
        basis.push(std::mem::replace(&mut next, image));
        let orthogonalize = |vector: &Vec<f64>| {
            let part = dot(vector, &next);
            add_scaled(&mut next, -part, vector);
            part
        };
        let mut column: Vec<f64> = basis.iter().map(orthogonalize).collect();
        length = norm(&next);
        for (row, (cosine, sine)) in rotations.iter().enumerate() {
            (column[row], column[row + 1]) =
                (cosine * column[row] + sine * column[row + 1], cosine * column[row + 1] - sine * column[row]);
        }
        let last = rotations.len();
        let diagonal = column[last].hypot(length);
        if diagonal == 0.0 {
            break;
        }
        let (cosine, sine) = (column[last] / diagonal, length / diagonal);
        column[last] = diagonal;
        residuals.push(-sine * residuals[last]);
        residuals[last] *= cosine;
        history.push(residuals[last + 1].abs());
        rotations.push((cosine, sine));
        columns.push(column);
    }
    let mut solution = vec![0.0; right.len()];
    for (step, column) in columns.iter().enumerate().rev() {
        let weight = residuals[step] / column[step];
        add_scaled(&mut residuals[..step], -weight, column);
        add_scaled(&mut solution, weight, &basis[step]);
    }
    (solution, columns.len())
}
