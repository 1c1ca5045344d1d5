//! The settings that differ between two resolved configs.

use std::collections::BTreeMap;

use serde_json::Value;

/// A list longer than this, in bytes, is compared item by item.
const LONGEST_VALUE: usize = 200;
/// The keys that say which segments an override is for.
const SCOPE_KEYS: [&str; 2] = ["line", "segment"];

/// Each value as text, by the keys that lead to it.
type Settings = BTreeMap<Vec<String>, String>;

pub struct SettingChange {
    /// The keys that lead to it: from a model's block if there are `models`, or else from the top.
    pub path: Vec<String>,
    /// The models that share this change.
    pub models: Vec<String>,
    pub old: Option<String>,
    pub new: Option<String>,
}

pub fn changes(old: &Value, new: &Value) -> Vec<SettingChange> {
    let old = flattened(old);
    let new = flattened(new);
    let added = new.keys().filter(|path| !old.contains_key(*path));
    let mut changes = BTreeMap::new();
    for path in old.keys().chain(added) {
        let was = old.get(path);
        let is = new.get(path);
        if was == is {
            continue;
        }
        let (model, path) = match &path[..] {
            [models, name, rest @ ..] if models == "models" => (Some(name), rest),
            whole => (None, whole),
        };
        // A model that was added or dropped is shown by its method alone.
        let is_one_sided = model.is_some_and(|name| has_model(&old, name) != has_model(&new, name));
        if is_one_sided && path.first().is_some_and(|key| key != "method") {
            continue;
        }
        let change = changes.entry((path, was, is)).or_insert_with(|| SettingChange {
            path: path.to_vec(),
            models: Vec::new(),
            old: was.cloned(),
            new: is.cloned(),
        });
        change.models.extend(model.cloned());
    }
    changes.into_values().collect()
}

fn has_model(settings: &Settings, name: &str) -> bool {
    settings.contains_key(&["models", name, "method"].map(String::from)[..])
}

fn flattened(config: &Value) -> Settings {
    let mut settings = Settings::new();
    flatten(Vec::new(), config, &mut settings);
    settings
}

fn flatten(path: Vec<String>, value: &Value, settings: &mut Settings) {
    if let Some(parts) = parts(&path, value) {
        for (key, part) in parts {
            flatten([&path[..], &[key]].concat(), part, settings);
        }
    } else if !value.is_null() {
        settings.insert(path, text(value));
    }
}

/// The named parts of a value, unless it is compared whole.
///
/// Models go by their names and overrides by their lines and segments, so that adding one does not
/// seem to change those after it.
fn parts<'a>(path: &[String], value: &'a Value) -> Option<Vec<(String, &'a Value)>> {
    Some(match value {
        Value::Object(block) => {
            let is_override = matches!(path, [list, _] if list == "overrides");
            let is_scope = |key: &str| is_override && SCOPE_KEYS.contains(&key);
            let own = block.iter().filter(|(key, _)| !is_scope(key));
            own.map(|(key, value)| (key.clone(), value)).collect()
        }
        Value::Array(models) if path == ["models"] => {
            models.iter().map(|model| (text(&model["name"]), model)).collect()
        }
        Value::Array(overrides) if path == ["overrides"] => {
            let named = |(at, own)| (override_name(own, &overrides[..at]), own);
            overrides.iter().enumerate().map(named).collect()
        }
        Value::Array(items)
            if items.iter().all(Value::is_object) || value.to_string().len() > LONGEST_VALUE =>
        {
            items.iter().enumerate().map(|(at, item)| ((at + 1).to_string(), item)).collect()
        }
        _ => return None,
    })
}

/// Its scope, with a prime for each earlier override of the same scope.
fn override_name(own: &Value, earlier: &[Value]) -> String {
    let name = scope(own);
    let repeats = earlier.iter().filter(|other| scope(other) == name).count();
    format!("[{name}]{}", "'".repeat(repeats))
}

fn scope(block: &Value) -> String {
    let names: Vec<_> = SCOPE_KEYS.iter().filter_map(|key| block.get(key)).map(text).collect();
    names.join(" / ")
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
