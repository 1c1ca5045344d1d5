//! The macro that turns one list of codes into their enum and their part of the manual.

macro_rules! codes {
    ($(
        topic $title:literal $introduction:literal {
            $($(#[doc = $meaning:literal])+ $variant:ident $name:literal => $remedy:literal,)+
        }
    )+) => {
        /// The stable name of a cause, as the tables publish it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code {
            $($($(#[doc = $meaning])+ $variant,)+)+
        }

        impl Code {
            pub fn name(self) -> &'static str {
                match self {
                    $($(Self::$variant => $name,)+)+
                }
            }
        }

        impl std::fmt::Display for Code {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str(self.name())
            }
        }

        #[cfg(test)]
        pub(super) const TOPICS: &[super::manual::Topic] = &[$(super::manual::Topic {
            title: $title,
            introduction: $introduction,
            entries: &[$(super::manual::Entry {
                code: Code::$variant,
                meaning: concat!($($meaning),+),
                remedy: $remedy,
            },)+],
        },)+];
    };
}

pub(super) use codes;
