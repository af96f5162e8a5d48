//! Joint probability densities of named variables, some of which may be constant or tied to others.
//!
//! This is the public form of the density `f` of a state class in Horváth, Paolieri and Vicario, definition 1, with
//! Dirac deltas as in their figure 3. [`Density::given`] is their equation (4), and followed by [`Density::marginal`]
//! it gives (6) and (7).

use super::zone::require_dimension;
use super::{Curve, Expolynomial, Piecewise, TimePoint, Variable, Zone};
use crate::number::{Exact, Rational};
use crate::{Error, Result};

/// The joint distribution of named variables.
///
/// The *free* variables have a piecewise expolynomial density. Each other variable is a constant, or a free variable
/// plus a constant; in the notation of the papers it contributes a Dirac delta.
#[derive(Clone)]
pub struct Density {
    /// Each name, and its value in terms of the variables of `function`. Those first occur here in ascending order, and
    /// without an offset.
    variables: Vec<(String, TimePoint)>,
    function: Piecewise,
}

impl Density {
    /// The density proportional to `function`, which must not be negative. All its variables are free.
    ///
    /// # Errors
    /// If the names are not one for each variable, or the integral is not finite and positive.
    pub fn new(names: &[&str], function: Piecewise) -> Result<Self> {
        require_dimension(function.dimension(), names.len())?;
        if let Some(name) =
            names.iter().enumerate().find_map(|(index, name)| names[..index].contains(name).then_some(name))
        {
            return Err(Error::invalid(format!("two variables are called `{name}`")));
        }
        let variables =
            names.iter().zip(0..).map(|(name, index)| ((*name).to_owned(), TimePoint::at(Variable::new(index))));
        let mass = function.integral()?;
        Self::of_points(variables.collect(), function, &mass)
    }

    /// The joint distribution of the named time points, where their variables have the density `function / mass`.
    /// Variables that no time point uses are integrated out.
    pub(crate) fn of_points(
        mut variables: Vec<(String, TimePoint)>,
        function: Piecewise,
        mass: &Exact,
    ) -> Result<Self> {
        if mass.sign().is_le() {
            return Err(Error::invalid(format!("a density needs a positive mass, but this has {mass}")));
        }
        let mut free: Vec<TimePoint> = Vec::new();
        for (_, point) in variables.iter_mut().filter(|(_, point)| point.variable != Variable::ORIGIN) {
            let index = free.iter().position(|first| first.variable == point.variable).unwrap_or_else(|| {
                free.push(point.clone());
                free.len() - 1
            });
            *point = TimePoint { variable: Variable::in_slot(index + 1), offset: &point.offset - &free[index].offset };
        }
        let kept: Vec<Variable> = free.iter().map(|point| point.variable).collect();
        let mut function = function.marginal(&kept)?;
        for (point, index) in free.iter().zip(0..) {
            function = function.shifted(Variable::new(index), &point.offset);
        }
        Ok(Self { variables, function: function.times_function(&(Exact::from(1) / mass).into()).merged() })
    }

    /// The names of all the variables.
    pub fn variables(&self) -> Vec<&str> {
        self.variables.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// The names of the variables of [`Density::function`].
    pub fn free_variables(&self) -> Vec<&str> {
        (1..=self.function.dimension()).filter_map(|slot| self.name_of(Variable::in_slot(slot))).collect()
    }

    /// The name of a free variable: the first that refers to it.
    fn name_of(&self, variable: Variable) -> Option<&str> {
        let named = self.variables.iter().find(|(_, point)| point.variable == variable && variable != Variable::ORIGIN);
        named.map(|(name, _)| name.as_str())
    }

    /// Each variable that is not free, as `(name, base, offset)`: it equals the free variable `base` plus `offset`,
    /// or just `offset` if there is no base.
    pub fn ties(&self) -> Vec<(&str, Option<&str>, &Rational)> {
        let all =
            self.variables.iter().map(|(name, point)| (name.as_str(), self.name_of(point.variable), &point.offset));
        all.filter(|(name, base, _)| Some(*name) != *base).collect()
    }

    /// The density of the free variables.
    pub fn function(&self) -> &Piecewise {
        &self.function
    }

    fn find(&self, name: &str) -> Result<&(String, TimePoint)> {
        let found = self.variables.iter().find(|(own, _)| own == name);
        found.ok_or_else(|| Error::invalid(format!("there is no variable `{name}`")).suggesting(name, self.variables()))
    }

    /// The joint distribution of some of the variables.
    ///
    /// # Errors
    /// If a name is unknown.
    pub fn marginal(&self, names: &[&str]) -> Result<Self> {
        let variables = names.iter().map(|name| self.find(name).cloned()).collect::<Result<_>>()?;
        Self::of_points(variables, self.function.clone(), &1.into())
    }

    /// The density of one variable as a curve.
    ///
    /// # Errors
    /// If the name is unknown, or the variable is constant or has no lower bound.
    pub fn curve(&self, name: &str) -> Result<Curve> {
        let function = self.marginal(&[name])?.function;
        let has_start = |(zone, _): &(Zone, Expolynomial)| zone.bound(Variable::ORIGIN, Variable::FIRST).is_some();
        if function.dimension() == 0 || !function.terms.iter().all(has_start) {
            return Err(Error::invalid(format!("`{name}` is constant or has no lower bound, so it has no curve")));
        }
        Ok(Curve::from_piecewise(function))
    }

    /// The density of the free variables, restricted to an event over all the variables and not normalised.
    fn inside(&self, event: &Zone) -> Result<Piecewise> {
        require_dimension(self.variables.len(), event.dimension())?;
        if event.is_empty() {
            return Ok(Piecewise::from_terms(self.function.dimension(), []));
        }
        let point = |variable: Variable| {
            variable.slot().checked_sub(1).map_or(TimePoint::ORIGIN, |index| self.variables[index].1.clone())
        };
        Ok(event
            .constraints()
            .fold(self.function.clone(), |part, (i, j, bound)| part.ordered(&point(i), &point(j).plus(bound))))
    }

    /// The probability of a zone over all the variables, in the order of [`Density::variables`].
    ///
    /// # Errors
    /// If the zone has another dimension.
    pub fn probability(&self, event: &Zone) -> Result<Exact> {
        Ok(self.inside(event)?.integral()?.reduced())
    }

    /// The distribution given that the variables lie in `event`.
    ///
    /// # Errors
    /// If the zone has another dimension, or probability 0.
    pub fn given(&self, event: &Zone) -> Result<Self> {
        let part = self.inside(event)?;
        let mass = part.integral()?;
        Self::of_points(self.variables.clone(), part, &mass)
    }

    /// The expected value of a variable.
    ///
    /// # Errors
    /// If the name is unknown.
    pub fn mean(&self, name: &str) -> Result<Exact> {
        let value = Expolynomial::linear(&(&self.find(name)?.1).into());
        Ok(self.function.clone().times_function(&value).integral()?.reduced())
    }
}
