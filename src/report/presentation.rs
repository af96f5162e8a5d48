//! What each kind of result can be shown as.

use serde_json::Value;

use super::{NamedFormulas, Plot, Style};

/// A result that can be shown. The forms for which it returns `None` do not suit it.
pub(crate) trait Presentation: Send + Sync {
    fn text(&self, style: Style) -> String;
    fn json(&self, style: Style) -> Value;

    fn csv(&self, _: Style) -> Option<String> {
        None
    }

    fn dot(&self, _: Style) -> Option<String> {
        None
    }

    /// Every number and function of the JSON document, in its order.
    fn formulas(&self, _: Style) -> Option<NamedFormulas> {
        None
    }

    fn plot(&self, _: Style) -> Option<Plot> {
        None
    }

    /// What a reader should know about how the result was found, whatever the format.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// Doubts about the result, which its errors do not cover.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}
