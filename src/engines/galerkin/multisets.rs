//! The states of several interchangeable timers, which are the multisets of their phases.
//!
//! They are numbered in colexicographic order, so moving one timer to a later phase always raises the number.

/// One way to take a timer out of a multiset.
#[derive(Clone, Copy)]
pub(super) struct Removal {
    /// The number of the multiset that remains.
    pub(super) rest: u32,
    pub(super) phase: u16,
    /// How many timers are in that phase.
    pub(super) timers: u16,
}

pub(super) struct Multisets {
    /// Where the removals of each multiset begin, and at the end their number.
    starts: Vec<u32>,
    removals: Vec<Removal>,
}

/// The number of multisets of `timers` timers in `phases` phases.
pub(super) fn count_multisets(phases: usize, timers: usize) -> f64 {
    (1..=timers).fold(1.0, |count, timer| (count * (phases + timer - 1) as f64 / timer as f64).round())
}

impl Multisets {
    pub(super) fn new(phases: usize, timers: usize) -> Self {
        // The number of a sorted tuple is the sum, over its positions, of the multisets that end there in an earlier phase.
        let earlier: Vec<Vec<u32>> = (1..=timers)
            .map(|length| (0..phases).map(|phase| count_multisets(phase, length) as u32).collect())
            .collect();
        let (mut tuple, mut starts, mut removals) = (vec![0; timers], vec![0], Vec::new());
        loop {
            let mut position = 0;
            for equal in tuple.chunk_by(|a, b| a == b) {
                let rest = tuple[..position].iter().chain(&tuple[position + 1..]);
                let rest = rest.zip(&earlier).map(|(phase, counts): (&usize, _)| counts[*phase]).sum();
                removals.push(Removal { rest, phase: equal[0] as u16, timers: equal.len() as u16 });
                position += equal.len();
            }
            starts.push(removals.len() as u32);
            let can_rise = |index: &usize| tuple[*index] < tuple.get(index + 1).copied().unwrap_or(phases - 1);
            let Some(index) = (0..timers).find(can_rise) else { return Self { starts, removals } };
            tuple[index] += 1;
            tuple[..index].fill(0);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// A removal from each phase of a multiset, the earliest first.
    #[inline]
    pub(super) fn removals(&self, multiset: usize) -> &[Removal] {
        &self.removals[self.starts[multiset] as usize..self.starts[multiset + 1] as usize]
    }

    /// If one timer is alone in the first phase, the multisets from this one on in which it moves through the phases before
    /// any other timer. Along this *line*, the rest of the first removal stays, and that of each other rises by 1.
    #[inline]
    pub(super) fn line_length(&self, multiset: usize) -> usize {
        match self.removals(multiset) {
            [Removal { phase: 0, timers: 1, .. }] => self.len(),
            [Removal { phase: 0, timers: 1, .. }, next, ..] => usize::from(next.phase),
            _ => 1,
        }
    }
}
