//! The families of delays of the model language.

use std::fmt;

use super::analytic::{AnalyticFamily, GreatSpnForm};
use super::definition::FamilyDefinition;
use super::{discrete, expolynomial, phase_type};

macro_rules! families {
    ($($family:ident = $definition:path,)+) => {
        /// A family of delays. It displays as its name in the model language.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Family {
            $($family,)+
            Analytic(AnalyticFamily),
        }

        impl Family {
            /// In the order in which messages list them.
            pub(super) fn all() -> impl Iterator<Item = Self> {
                [$(Self::$family,)+].into_iter().chain(AnalyticFamily::ALL.iter().copied().map(Self::Analytic))
            }

            #[inline]
            pub(super) fn definition(self) -> FamilyDefinition {
                match self {
                    $(Self::$family => $definition,)+
                    Self::Analytic(family) => FamilyDefinition::analytic(family),
                }
            }
        }
    };
}

families! {
    Imm = expolynomial::IMM,
    Det = expolynomial::DET,
    Uniform = expolynomial::UNIFORM,
    Triangular = expolynomial::TRIANGULAR,
    TruncExp = expolynomial::TRUNCEXP,
    Pdf = expolynomial::PDF,
    Mixture = expolynomial::MIXTURE,
    Exp = phase_type::EXP,
    Erlang = phase_type::ERLANG,
    HypoExp = phase_type::HYPOEXP,
    HyperExp = phase_type::HYPEREXP,
    Ph = phase_type::PH,
    Const = discrete::CONST,
    Geom = discrete::GEOM,
    DUniform = discrete::DUNIFORM,
    Dph = discrete::DPH,
}

impl Family {
    pub(super) fn name(self) -> &'static str {
        self.definition().name()
    }

    /// How GreatSPN writes this family, if it has a name for it.
    pub(crate) fn greatspn_form(self) -> Option<GreatSpnForm> {
        self.definition().greatspn
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
