//! The solvers over time that several methods share: the Markov renewal equation (equation 22 of German and Telek) in
//! closed form and in doubles, and the matrix exponential and the inverse Laplace transform at any precision.

pub(super) mod closed_form;
mod delay_transform;
pub(super) mod matrix_exponential;
mod precise_inversion;
pub(super) mod renewal_equation;
mod singularities;
mod solve;
mod subordinated_vector;
