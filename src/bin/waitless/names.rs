//! Turning what was typed into a catalog entry.

use waitless::catalog::{self, Entry};

pub fn algorithm(typed: &str) -> Result<&'static Entry, String> {
    catalog::find(typed).ok_or_else(|| {
        let hint =
            closest(typed).map(|name| format!("Did you mean '{name}'? ")).unwrap_or_default();
        format!("no such algorithm. {hint}`waitless list` shows them all.")
    })
}

/// The nearest name, going by both catalog names and type names.
fn closest(typed: &str) -> Option<&'static str> {
    let plain = |name: &str| name.to_lowercase().replace(['-', '_'], "");
    let likeness = |entry: &Entry| {
        let type_name = entry.type_name.rsplit("::").next().unwrap_or_default();
        let to = |name| strsim::jaro_winkler(&plain(typed), &plain(name));
        to(entry.name).max(to(type_name))
    };
    let scored = catalog::all().iter().map(|entry| (likeness(entry), entry.name));
    scored
        .filter(|&(score, _)| score > 0.75)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}
