//! What a query returns.

/// One column of an answer. A null has no value.
pub struct Column {
    pub name: String,
    pub kind: Kind,
    pub values: Vec<Option<String>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Text,
    Exact,
    Float,
}
