//! The `SINEW_*` environment variables.

use crate::abi::duration;
use crate::memory::stress::Manner;
use std::path::PathBuf;

#[derive(Default)]
pub struct Options {
    pub virtual_clock: bool,
    pub scenario: Option<PathBuf>,
    /// The logical time at which the program ends, in nanoseconds.
    pub limit: Option<u64>,
    pub record: Option<PathBuf>,
    pub replay: Option<PathBuf>,
    pub trace: Option<PathBuf>,
    /// The longest that an instant may take without a warning, in nanoseconds.
    pub max_reaction: Option<u64>,
    pub marks_time: bool,
    pub stress_collector: Option<Manner>,
    pub audits_memory: bool,
    pub reports_slices: bool,
}

fn variable(name: &str) -> Option<std::ffi::OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

impl Options {
    pub fn from_environment() -> Result<Self, String> {
        let text = |name| variable(name).map(|value| value.to_string_lossy().into_owned());
        if variable("SINEW_RECORD").is_some() && variable("SINEW_REPLAY").is_some() {
            return Err("SINEW_RECORD and SINEW_REPLAY are both set; a replay is not recorded again".to_owned());
        }
        let virtual_clock = match text("SINEW_CLOCK").as_deref() {
            None | Some("real") => false,
            Some("virtual") => true,
            Some(other) => return Err(format!("SINEW_CLOCK is `{other}`; it must be `real` or `virtual`")),
        };
        let duration = |name| {
            let parse = |text: String| {
                duration::parse(&text)
                    .ok_or_else(|| format!("{name} is `{text}`; it must be a duration such as `1.5s`"))
            };
            text(name).map(parse).transpose()
        };
        Ok(Self {
            virtual_clock,
            scenario: variable("SINEW_INPUTS").map(PathBuf::from),
            limit: duration("SINEW_FOR")?,
            record: variable("SINEW_RECORD").map(PathBuf::from),
            replay: variable("SINEW_REPLAY").map(PathBuf::from),
            trace: variable("SINEW_TRACE").map(PathBuf::from),
            max_reaction: duration("SINEW_MAX_REACTION")?,
            marks_time: variable("SINEW_TIME_MARKS").is_some(),
            stress_collector: text("SINEW_STRESS_COLLECTOR").as_deref().map(Manner::named),
            reports_slices: variable("SINEW_COLLECTOR_REPORT").is_some(),
            audits_memory: variable("SINEW_AUDIT_MEMORY").is_some(),
        })
    }
}
