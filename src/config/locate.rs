//! Finding lines in a YAML file.
//!
//! The parser gives positions only with errors. So each search reads the text again and fails on
//! purpose at the spot that it wants.

use std::fmt;
use std::path::PathBuf;

use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};

pub struct Document {
    pub path: PathBuf,
    pub text: String,
}

/// Picks one child of a block or a list.
#[derive(Clone)]
pub enum Selector {
    Key(String),
    Index(usize),
}

const FOUND: &str = "found here";

impl Document {
    pub fn line_of(&self, selectors: &[Selector]) -> Option<usize> {
        let stop =
            Seek(selectors).deserialize(serde_yaml::Deserializer::from_str(&self.text)).err()?;
        stop.location().filter(|_| stop.to_string().contains(FOUND)).map(|at| at.line())
    }

    /// The line of a key's second use in one block, and the key.
    pub fn repeated_key(&self) -> Option<(usize, String)> {
        let mut repeated = None;
        let stop = Repeats(&mut repeated)
            .deserialize(serde_yaml::Deserializer::from_str(&self.text))
            .err()?;
        Some((stop.location()?.line(), repeated?))
    }
}

/// Reads a key, and fails at it if the test says so.
struct KeyReader<F>(F);

impl<'de, F: FnOnce(&str) -> bool> DeserializeSeed<'de> for KeyReader<F> {
    type Value = String;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<F: FnOnce(&str) -> bool> Visitor<'_> for KeyReader<F> {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<String, E> {
        if (self.0)(key) { Err(E::custom(FOUND)) } else { Ok(key.into()) }
    }
}

/// Follows the selectors and fails where they end.
struct Seek<'a>(&'a [Selector]);

impl<'de> DeserializeSeed<'de> for Seek<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Seek<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(FOUND)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut block: A) -> Result<(), A::Error> {
        let [Selector::Key(wanted), rest @ ..] = self.0 else {
            return Err(de::Error::custom(FOUND));
        };
        while let Some(key) =
            block.next_key_seed(KeyReader(|key: &str| key == wanted && rest.is_empty()))?
        {
            if key == *wanted {
                block.next_value_seed(Seek(rest))?;
            } else {
                block.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let [Selector::Index(wanted), rest @ ..] = self.0 else {
            return Err(de::Error::custom(FOUND));
        };
        for _ in 0..*wanted {
            list.next_element::<IgnoredAny>()?;
        }
        list.next_element_seed(Seek(rest)).map(drop)
    }
}

/// Walks everything and fails at the second use of a key, which it keeps.
struct Repeats<'a>(&'a mut Option<String>);

impl<'de> DeserializeSeed<'de> for Repeats<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! pass_over {
    ($($visit:ident: $type:ty),*) => {
        $(fn $visit<E: de::Error>(self, _: $type) -> Result<(), E> { Ok(()) })*
    };
}

impl<'de> Visitor<'de> for Repeats<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any value")
    }

    pass_over!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut block: A) -> Result<(), A::Error> {
        let mut seen = std::collections::HashSet::new();
        while let Some(_key) = block.next_key_seed(KeyReader(|key: &str| {
            *self.0 = (!seen.insert(key.to_owned())).then(|| key.to_owned());
            self.0.is_some()
        }))? {
            block.next_value_seed(Repeats(self.0))?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while list.next_element_seed(Repeats(self.0))?.is_some() {}
        Ok(())
    }
}
