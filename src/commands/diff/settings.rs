//! The settings that differ between two resolved configs.

use std::collections::BTreeMap;

use serde_json::Value;

use super::markdown::code;

const LONGEST_VALUE: usize = 200;

/// Rows of a setting's name, its old value and its new one. A change that several models share
/// is one row.
pub fn changes(old: &Value, new: &Value) -> Vec<Vec<String>> {
    let [old, new] = [old, new].map(|config| {
        let mut settings = BTreeMap::new();
        flatten(Vec::new(), config, &mut settings);
        settings
    });
    let has_model = |settings: &BTreeMap<Vec<String>, String>, name: &String| {
        settings.contains_key(&vec!["models".into(), name.clone(), "method".into()])
    };
    let mut rows = BTreeMap::<(Vec<String>, [Option<&String>; 2]), Vec<&str>>::new();
    for path in old
        .keys()
        .chain(new.keys().filter(|path| !old.contains_key(*path)))
        .filter(|path| old.get(*path) != new.get(*path))
    {
        let values = [old.get(path), new.get(path)];
        match &path[..] {
            // A model that was added or dropped is shown by its method alone.
            [models, name, key, ..]
                if models == "models"
                    && has_model(&old, name) != has_model(&new, name)
                    && key != "method" => {}
            [models, name, rest @ ..] if models == "models" => {
                rows.entry((rest.to_vec(), values)).or_default().push(name)
            }
            _ => _ = rows.entry((path.clone(), values)).or_default(),
        }
    }
    let row = |((path, values), models): ((Vec<String>, [_; 2]), Vec<&str>)| {
        let of = if models.is_empty() {
            String::new()
        } else {
            format!(" of {}", models.into_iter().map(code).collect::<Vec<_>>().join(", "))
        };
        let value = |value: Option<&String>| value.map_or("-".into(), |value| code(value));
        [code(&path.join(".")) + &of].into_iter().chain(values.map(value)).collect()
    };
    rows.into_iter().map(row).collect()
}

/// Models go by their names and overrides by their lines and segments, so that adding one does not
/// seem to change those after it.
fn flatten(path: Vec<String>, value: &Value, settings: &mut BTreeMap<Vec<String>, String>) {
    let mut under = |key: String, value: &Value| {
        flatten(path.iter().cloned().chain([key]).collect(), value, settings)
    };
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match value {
        Value::Null => {}
        Value::Object(block) => {
            let is_name = |key: &str| {
                matches!(&path[..], [list, _] if list == "overrides")
                    && ["line", "segment"].contains(&key)
            };
            block
                .iter()
                .filter(|(key, _)| !is_name(key))
                .for_each(|(key, value)| under(key.clone(), value));
        }
        Value::Array(models) if path == ["models"] => {
            models.iter().for_each(|model| under(text(&model["name"]), model))
        }
        Value::Array(overrides) if path == ["overrides"] => {
            let scope = |own: &Value| {
                ["line", "segment"]
                    .iter()
                    .filter_map(|key| own.get(key))
                    .map(text)
                    .collect::<Vec<_>>()
                    .join(" / ")
            };
            for (at, own) in overrides.iter().enumerate() {
                let repeats =
                    overrides[..at].iter().filter(|other| scope(other) == scope(own)).count();
                under(format!("[{}]{}", scope(own), "'".repeat(repeats)), own);
            }
        }
        Value::Array(items) if items.iter().all(Value::is_object) => {
            items.iter().enumerate().for_each(|(at, item)| under((at + 1).to_string(), item));
        }
        Value::Array(items) if value.to_string().len() > LONGEST_VALUE => {
            items.iter().enumerate().for_each(|(at, item)| under((at + 1).to_string(), item));
        }
        _ => _ = settings.insert(path, text(value)),
    }
}
