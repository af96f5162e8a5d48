//! Whether a linear inequality follows from others.

use crate::number::Rational;

/// Whether `target` is a combination of the `generators` with factors that are not negative. By the lemma of Farkas, the
/// inequality that it stands for then follows from theirs.
///
/// This is the first phase of the simplex method, with Bland's rule against cycling.
pub(super) fn is_in_cone(target: &[Rational], generators: &[&Vec<Rational>]) -> bool {
    let row = |(index, value): (usize, &Rational)| {
        let entries = generators.iter().map(|own| &own[index]).chain([value]);
        entries.map(|own| if value.is_negative() { -own } else { own.clone() }).collect()
    };
    let (mut rows, last): (Vec<Vec<Rational>>, _) = (target.iter().enumerate().map(row).collect(), generators.len());
    // Each row starts with an artificial variable, which is numbered after the columns. Their sum must reach 0.
    let mut basis: Vec<usize> = (last..last + rows.len()).collect();
    loop {
        let gain = |column: usize| {
            rows.iter().zip(&basis).filter(|own| *own.1 >= last).map(|own| &own.0[column]).sum::<Rational>()
        };
        let Some(column) = (0..last).find(|column| gain(*column).is_positive()) else { return gain(last).is_zero() };
        let candidates = (0..rows.len()).filter(|index| rows[*index][column].is_positive());
        let Some(leaving) = candidates.min_by_key(|index| (&rows[*index][last] / &rows[*index][column], basis[*index]))
        else {
            return false;
        };
        let pivot: Vec<Rational> = rows[leaving].iter().map(|own| own / &rows[leaving][column]).collect();
        for row in &mut rows {
            let factor = row[column].clone();
            row.iter_mut().zip(&pivot).for_each(|(own, value)| *own += &-(value * &factor));
        }
        (rows[leaving], basis[leaving]) = (pivot, column);
    }
}
