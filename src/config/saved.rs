//! YAML as editors save it, and the slips that they invite.

use std::io::Read;
use std::path::Path;

use crate::error::{Context, Error, Result};
use crate::formats::text;

/// UTF-8, UTF-16 or Windows-1252, with any line ends.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<String> {
    let mut plain = Vec::new();
    let mut all = String::new();
    text::decoded(bytes, text::encoding_of(bytes, None))
        .read_to_end(&mut plain)
        .on(path, "read")?;
    let is_guessed = text::append(&mut all, &plain);
    // A no-break space after a key comes with text that is copied from a page.
    let all = all.replace("\r\n", "\n").replace('\r', "\n").replace(":\u{a0}", ": ");
    let settings = all.lines().map(|line| {
        if line.trim_start().starts_with('#') {
            ""
        } else {
            line.split(" #").next().unwrap_or(line)
        }
    });
    for (number, line) in (1..).zip(settings).filter(|(_, line)| is_guessed && !line.is_ascii()) {
        let place = format!("{}:{number}", path.display());
        if !text::looks_western(line) {
            return Err(Error::Config {
                place,
                message: "is not UTF-8 text; save the file as UTF-8".into(),
            });
        }
        tracing::warn!("{place}: is not UTF-8 text, and was read as Windows-1252");
    }
    Ok(all)
}

/// A likely cause of a syntax error that was found at line `near`, with its own line.
pub fn hint(text: &str, near: usize) -> Option<(usize, String)> {
    (1..=near + 1).zip(text.lines()).find_map(|(number, line)| {
        let indent = &line[..line.len() - line.trim_start().len()];
        let hint = match () {
            _ if line.starts_with("```") => "remove the code fence",
            _ if indent.contains(['\t', '\u{a0}']) && number + 1 >= near => {
                "is indented with a tab or a no-break space; use plain spaces"
            }
            _ if number == near && line.contains('"') && line.contains('\\') => {
                "a backslash within double quotes is an escape; use single quotes, or `/` in a path"
            }
            _ => return None,
        };
        Some((number, hint.to_owned()))
    })
}
