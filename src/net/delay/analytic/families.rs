//! The list of the analytic families, and the enums that dispatch to them.

use std::ops::Deref;

use rand::Rng;
use rand::distr::Distribution;

use super::density::{AnalyticDensity, FamilyFacts};
use crate::Result;
use crate::net::delay::TrapezoidalRule;
use crate::number::{Approximate, Rational};

macro_rules! analytic_families {
    ($($family:ident($density:ty),)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum AnalyticFamily {
            $($family,)+
        }

        /// A member of one of the families. It dereferences to its [`AnalyticDensity`].
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum AnalyticLaw {
            $($family($density),)+
        }

        /// An enum and no trait object, so that the simulator's inner loop can inline each draw.
        pub(crate) enum AnalyticSampler {
            $($family(<$density as AnalyticDensity>::Sampler),)+
        }

        impl AnalyticFamily {
            pub(crate) const ALL: &[Self] = &[$(Self::$family,)+];

            pub(crate) fn facts(self) -> FamilyFacts {
                match self {
                    $(Self::$family => <$density>::facts(),)+
                }
            }

            /// See [`AnalyticDensity::degenerate`].
            pub(crate) fn degenerate(self, arguments: &[Rational]) -> Option<Rational> {
                match self {
                    $(Self::$family => <$density>::degenerate(arguments),)+
                }
            }

            /// See [`AnalyticDensity::new`].
            pub(crate) fn law(self, arguments: &[Rational]) -> Result<AnalyticLaw, &'static str> {
                match self {
                    $(Self::$family => <$density>::new(arguments).map(AnalyticLaw::$family),)+
                }
            }
        }

        impl AnalyticLaw {
            /// See [`AnalyticDensity::sampler`].
            pub(crate) fn sampler(&self) -> Option<AnalyticSampler> {
                match self {
                    $(Self::$family(density) => density.sampler().map(AnalyticSampler::$family),)+
                }
            }

            /// See [`AnalyticDensity::quadrature`].
            pub(crate) fn quadrature<S: Approximate>(&self, rule: TrapezoidalRule) -> Result<Vec<(S, S)>> {
                match self {
                    $(Self::$family(density) => density.quadrature(rule),)+
                }
            }
        }

        impl Deref for AnalyticLaw {
            type Target = dyn AnalyticDensity;

            fn deref(&self) -> &Self::Target {
                match self {
                    $(Self::$family(density) => density,)+
                }
            }
        }

        impl Distribution<f64> for AnalyticSampler {
            #[inline]
            fn sample<R: Rng + ?Sized>(&self, random: &mut R) -> f64 {
                match self {
                    $(Self::$family(sampler) => sampler.sample(random),)+
                }
            }
        }
    };
}

analytic_families! {
    Weibull(super::weibull::Weibull),
    Pareto(super::pareto::Pareto),
    Lognormal(super::lognormal::Lognormal),
    Gamma(super::gamma::Gamma),
    Normal(super::normal::Normal),
}

impl AnalyticSampler {
    /// An Erlang delay is drawn in one go, as the gamma delay that it is.
    pub(crate) fn erlang(stages: u32, rate: &Rational) -> Option<Self> {
        AnalyticFamily::Gamma.law(&[stages.into(), rate.clone()]).ok()?.sampler()
    }
}
