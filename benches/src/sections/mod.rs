//! The sections, and which of their measures the command line selects.

mod collector;
mod compile;
mod footprint;
mod growth;
mod kernels;
mod reactions;
mod recording;
mod ros;
mod scaling;
mod suite;

use crate::Result;
use crate::report::Report;
use crate::workshop::Workshop;

pub struct Section {
    pub name: &'static str,
    measures: &'static [&'static str],
    /// Takes those of its measures that it is given.
    pub run: fn(&Workshop, &[&str], &mut Report) -> Result<()>,
}

pub const SECTIONS: [Section; 10] = [
    suite::SECTION,
    kernels::SECTION,
    reactions::SECTION,
    scaling::SECTION,
    collector::SECTION,
    footprint::SECTION,
    compile::SECTION,
    growth::SECTION,
    recording::SECTION,
    ros::SECTION,
];

impl Section {
    pub fn selected(&self, filters: &[String]) -> Vec<&'static str> {
        let is_named = |name: &str| filters.iter().any(|filter| filter == name);
        let is_whole = filters.is_empty() || is_named(self.name);
        self.measures.iter().copied().filter(|measure| is_whole || is_named(measure)).collect()
    }
}

pub fn listing() -> String {
    let lines = SECTIONS.map(|section| format!("  {:<10} {}", section.name, section.measures.join(" ")));
    format!("Sections, and their measures:\n{}", lines.join("\n"))
}

/// Checks a filter of the command line.
pub fn filter(name: &str) -> std::result::Result<String, String> {
    if SECTIONS.iter().any(|section| section.name == name || section.measures.contains(&name)) {
        Ok(name.to_owned())
    } else {
        Err(format!("it names no section and no measure\n\n{}", listing()))
    }
}
