//! Series that a block names by path, such as a price index or a discount curve.
//!
//! They become inline values before the model is built. So model code sees no file, and a changed
//! value changes the resolved config.

use serde_yaml::Value;

use super::node::Node;
use crate::error::Result;
use crate::formats::series;
use crate::storage::Object;

/// `block` with the contents of the file that each of `places` names, where it names one. A place
/// is the keys that lead to the setting.
pub fn inline(block: &Node, places: &[&[&str]]) -> Result<Node> {
    let mut value = block.value.clone();
    for keys in places {
        let setting = keys.iter().fold(block.clone(), |node, key| node.get(key));
        let slot = keys.iter().try_fold(&mut value, |value, key| value.get_mut(key));
        if let Some(slot) = slot.filter(|_| setting.value.is_string()) {
            let read = Object::at(&setting.file()?).and_then(|file| series::read(&file));
            let points = read.map_err(|cause| setting.error(cause))?.into_iter();
            *slot = Value::Mapping(
                points.map(|(label, number)| (label.into(), number.into())).collect(),
            );
        }
    }
    Ok(block.with_value(value))
}
