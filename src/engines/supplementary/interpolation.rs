//! Interpolates values with errors between the times of a lattice.

/// The value at `x` of the polynomial through `nodes`, which are values with errors at 0, 1, and so on. Its error
/// includes theirs.
///
/// The nodes lie within one unit, where there is no breakpoint and nothing changes fast. So the terms of Newton's form
/// fall, and the last exceeds the sum of those that are missing. It vanishes by chance where a derivative changes its
/// sign, so half of the one before counts too.
pub(super) fn lagrange(nodes: &[(f64, f64)], x: f64) -> (f64, f64) {
    let through = |nodes: &[(f64, f64)]| {
        let weight = |own: usize| {
            (0..nodes.len())
                .filter(|other| *other != own)
                .map(|other| (x - other as f64) / (own as f64 - other as f64))
                .product::<f64>()
        };
        nodes
            .iter()
            .enumerate()
            .fold((0.0, 0.0), |sums, (own, node)| (sums.0 + weight(own) * node.0, sums.1 + weight(own).abs() * node.1))
    };
    let (value, error) = through(nodes);
    let [_, shorter @ .., _] = nodes else { return (value, error) };
    let [fewer, fewest] = [1, 0].map(|more| through(&nodes[..shorter.len() + more]).0);
    (value, error + (4.0 * (value - fewer).abs()).max((fewer - fewest).abs() / 2.0))
}

/// What the interpolated `value` at `x` may be off by if a density that is no power series begins at the first node.
///
/// No polynomial then converges fast. Up to the second node, all that is known is that the truth lies between the two.
/// Further on the function is smooth, and the polynomial is better than the straight line between the neighbours.
pub(super) fn roughness(nodes: &[(f64, f64)], x: f64, value: f64) -> f64 {
    let index = (x as usize).min(nodes.len().saturating_sub(2));
    let [(below, _), (above, _), ..] = nodes[index..] else { return 0.0 };
    match index {
        _ if x.fract() == 0.0 => 0.0,
        0 => (value - below).abs().max((value - above).abs()),
        _ => (value - below - (above - below) * (x - index as f64)).abs(),
    }
}
