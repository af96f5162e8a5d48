//! Making names legal and distinct.

use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::cursor::RESERVED;
use super::lexer::{is_word_character, starts_word};
use super::text::plain;

/// A note lists this many changed names.
const MAX_LISTED: usize = 200;

/// What a format allows in a name.
#[derive(Clone, Copy)]
pub(super) struct Alphabet {
    pub(super) is_ascii: bool,
    pub(super) reserved: &'static [&'static str],
    /// Whether a transition may not have the name of a place or a parameter.
    pub(super) has_one_namespace: bool,
    /// Whether the name of a member, such as `up[2]`, is legal.
    pub(super) has_members: bool,
}

impl Alphabet {
    pub(super) const STPN: Self =
        Self { is_ascii: false, reserved: &RESERVED, has_one_namespace: false, has_members: false };

    /// The name itself if it is legal, and else the nearest that is.
    pub(super) fn legal(self, name: &str) -> String {
        let member = name.strip_suffix(']').and_then(|name| name.split_once('[')).filter(|_| self.has_members);
        let is_subscript = |text: &str| text.parse::<i64>().is_ok_and(|value| value.to_string() == text);
        if let Some((family, subscripts)) = member.filter(|member| member.1.split(',').all(is_subscript)) {
            return format!("{}[{subscripts}]", self.legal(family));
        }
        let mut letters = plain(name);
        if self.is_ascii {
            let spelled = |c: char| if c.is_ascii() { c.to_string() } else { format!("u{:x}", u32::from(c)) };
            letters = letters.nfd().filter(|c| !is_combining_mark(*c)).map(spelled).collect();
        }
        let words: Vec<&str> = letters.split(|c| !is_word_character(c)).filter(|word| !word.is_empty()).collect();
        let name = words.join("_");
        match name.as_str() {
            "" => "unnamed".to_owned(),
            word if self.reserved.contains(&word) => name + "_",
            word if word.starts_with(starts_word) => name,
            _ => format!("n{name}"),
        }
    }
}

/// Gives out distinct names, and remembers which it had to change.
pub(super) struct Namer {
    alphabet: Alphabet,
    /// Names that are legal as they stand, and so are kept for their owners.
    promised: FxHashSet<String>,
    /// The names given out, each with the last number that was appended to it to make another.
    taken: FxHashMap<String, usize>,
    changes: Vec<String>,
}

impl Namer {
    pub(super) fn new<'a>(alphabet: Alphabet, coming: impl IntoIterator<Item = &'a str>) -> Self {
        let promised = coming.into_iter().map(String::from).collect();
        Self { alphabet, promised, taken: FxHashMap::default(), changes: Vec::new() }
    }

    /// A legal and unused name for one that the file has. A change is recorded.
    pub(super) fn claim(&mut self, wish: &str) -> String {
        let base = self.alphabet.legal(wish);
        if base == wish && !self.taken.contains_key(wish) {
            self.taken.insert(base.clone(), 1);
            return base;
        }
        let name = self.fresh(&base);
        self.changes.push(format!("`{}` is `{name}`", wish.escape_debug()));
        name
    }

    /// A name like the legal `base` that nothing else has or will have.
    pub(super) fn fresh(&mut self, base: &str) -> String {
        let (mut name, mut number) = (base.to_owned(), self.taken.get(base).copied().unwrap_or(1));
        while self.promised.contains(&name) || self.taken.contains_key(&name) {
            number += 1;
            let (family, subscripts) = base.split_at(base.find('[').unwrap_or(base.len()));
            name = format!("{family}_{number}{subscripts}");
        }
        self.taken.entry(base.to_owned()).and_modify(|last| *last = number);
        self.taken.insert(name.clone(), 1);
        name
    }

    pub(super) fn note(&self) -> Option<String> {
        let (listed, others) = self.changes.split_at(self.changes.len().min(MAX_LISTED));
        let more = if others.is_empty() { String::new() } else { format!(", and {} more", others.len()) };
        (!listed.is_empty()).then(|| format!("renamed: {}{more}", listed.join(", ")))
    }
}
