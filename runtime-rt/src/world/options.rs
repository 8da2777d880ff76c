//! The `SINEW_*` environment variables.

use crate::abi::duration;
use std::path::PathBuf;

#[derive(Default)]
pub struct Options {
    pub virtual_clock: bool,
    pub scenario: Option<PathBuf>,
    /// The logical time at which the program ends, in nanoseconds.
    pub limit: Option<u64>,
    pub stress_collector: bool,
    pub audits_memory: bool,
    pub reports_slices: bool,
}

fn variable(name: &str) -> Option<std::ffi::OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

impl Options {
    pub fn from_environment() -> Result<Self, String> {
        let text = |name| variable(name).map(|value| value.to_string_lossy().into_owned());
        if let Some(name) =
            ["SINEW_RECORD", "SINEW_REPLAY", "SINEW_TRACE"].into_iter().find(|name| variable(name).is_some())
        {
            return Err(format!("{name} is not supported yet"));
        }
        let virtual_clock = match text("SINEW_CLOCK").as_deref() {
            None | Some("real") => false,
            Some("virtual") => true,
            Some(other) => return Err(format!("SINEW_CLOCK is `{other}`; it must be `real` or `virtual`")),
        };
        let limit = text("SINEW_FOR").map(|text| {
            duration::parse(&text).ok_or_else(|| format!("SINEW_FOR is `{text}`; it must be a duration such as `1.5s`"))
        });
        Ok(Self {
            virtual_clock,
            scenario: variable("SINEW_INPUTS").map(PathBuf::from),
            limit: limit.transpose()?,
            stress_collector: variable("SINEW_STRESS_COLLECTOR").is_some(),
            reports_slices: variable("SINEW_COLLECTOR_REPORT").is_some(),
            audits_memory: variable("SINEW_AUDIT_MEMORY").is_some(),
        })
    }
}
