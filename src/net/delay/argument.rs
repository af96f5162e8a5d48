//! The arguments of a delay, which may be numbers, lists, or pieces of a density.

/// An argument of a delay. `T` is an expression as it is written, or a term once its names are resolved.
#[derive(Clone, Debug)]
pub(crate) enum Argument<T> {
    Value(T),
    /// A vector of values, or a matrix as a list of its rows. Lists nest no deeper.
    List(Vec<Argument<T>>),
    /// `density on [from, to]`.
    Piece(Box<[Argument<T>; 3]>),
    /// `inf`, once resolved.
    Unbounded,
}

impl<T> Argument<T> {
    /// All the values in these arguments, in the order in which they are written.
    pub(crate) fn flattened(arguments: &[Self]) -> Vec<&T> {
        let mut values = Vec::new();
        for argument in arguments {
            match argument {
                Self::Value(value) => values.push(value),
                Self::List(items) => values.extend(Self::flattened(items)),
                Self::Piece(parts) => values.extend(Self::flattened(&parts[..])),
                Self::Unbounded => {}
            }
        }
        values
    }
}
