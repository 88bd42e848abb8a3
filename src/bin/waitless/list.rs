//! `waitless list`.

use serde_json::json;
use waitless::catalog::{self, Entry};

use crate::output::Column::{Number, Text};
use crate::output::{Output, table};

pub fn run() -> Output {
    let primitives =
        |entry: &Entry| entry.primitives.iter().map(ToString::to_string).collect::<Vec<_>>();
    let row = |entry: &Entry| {
        [
            entry.name.to_owned(),
            entry.family.to_string(),
            entry.progress.to_string(),
            primitives(entry).join(", "),
            entry.max_processes.to_string(),
            entry.bound.to_owned(),
        ]
    };
    let object = |entry: &Entry| {
        json!({
            "name": entry.name,
            "family": entry.family.to_string(),
            "progress": entry.progress.to_string(),
            "bound": entry.bound,
            "type": entry.type_name,
            "authors": entry.authors,
            "primitives": primitives(entry),
            "max_processes": entry.max_processes,
            "operations": entry.operations().collect::<Vec<_>>(),
        })
    };
    let columns = [
        Text("name"),
        Text("family"),
        Text("progress"),
        Text("needs"),
        Number("max n"),
        Text("bound"),
    ];
    Output {
        text: table(columns, catalog::all().iter().map(row)),
        json: catalog::all().iter().map(object).collect(),
    }
}
