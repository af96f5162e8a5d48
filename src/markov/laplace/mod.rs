//! Numeric inversion of Laplace transforms, by Fourier series along the Bromwich line: with a filter in double
//! precision (`inversion`), and with Euler summation at any precision (`euler`).

pub(super) mod delayed;
pub(crate) mod euler;
pub(crate) mod inversion;
