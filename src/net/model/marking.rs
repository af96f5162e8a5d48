//! A marking as users see it, with the names of its places.

use std::fmt;
use std::sync::Arc;

use crate::net::expression::Tokens;

/// How many tokens each place of a net holds. It displays without its empty places, as `{queue=2, up}`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Marking {
    pub(crate) places: Arc<[String]>,
    pub(crate) tokens: Tokens,
}

impl Marking {
    /// The number of tokens in a place, or `None` if the net has no such place.
    pub fn tokens(&self, place: &str) -> Option<u32> {
        self.places.iter().position(|name| name == place).map(|index| self.tokens[index])
    }

    /// The places that are not empty, with their numbers of tokens.
    pub fn occupied(&self) -> impl Iterator<Item = (&str, u32)> {
        self.places.iter().map(String::as_str).zip(self.tokens.iter().copied()).filter(|(_, count)| *count > 0)
    }
}

impl fmt::Display for Marking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entry =
            |(place, count): (&str, u32)| if count == 1 { place.to_owned() } else { format!("{place}={count}") };
        f.pad(&format!("{{{}}}", self.occupied().map(entry).collect::<Vec<_>>().join(", ")))
    }
}

impl fmt::Debug for Marking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
