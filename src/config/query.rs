//! SQL that makes the source's rows from named files.

use std::path::PathBuf;

use super::checks::Action;
use super::location::{Location, file_block};
use super::node::Node;
use crate::error::Result;

file_block! {
    #[schemars(rename = "QueryTable")]
    pub struct TableFile {
        path: PathBuf,
    }
}

#[cfg_attr(not(feature = "polars"), expect(dead_code))]
pub struct Query {
    pub sql: String,
    pub setting: Node,
    /// The name of the table that `source.path` holds: the source's kind.
    pub own_name: &'static str,
    pub tables: Vec<(String, Location)>,
    pub on_join_change: Action,
}

impl Query {
    pub(super) fn read(source: &Node, own_name: &'static str) -> Result<Option<Self>> {
        let setting = source.get("query");
        let Some(sql) = setting.parse::<Option<String>>()? else {
            for key in ["tables", "on_join_change"] {
                source.require(source.get(key).value.is_null(), key, "needs `source.query`")?;
            }
            return Ok(None);
        };
        let mut tables = Vec::new();
        for (name, block) in source.get("tables").entries()? {
            if name == own_name {
                return Err(
                    block.error("is the name of `source.path` in the query; choose another")
                );
            }
            let location = Location::read(&block, &format!("source.tables.{name}"))?;
            tables.push((name, location));
        }
        let on_join_change = source.get("on_join_change").parse::<Option<Action>>()?;
        Ok(Some(Self {
            sql,
            setting,
            own_name,
            tables,
            on_join_change: on_join_change.unwrap_or(Action::Stop),
        }))
    }
}
