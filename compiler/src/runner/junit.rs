//! The report in JUnit's XML: a suite for each file, and a case for each test.

use super::Report;
use sinew::expectations::show_time;

/// Fit for an attribute or for text. What XML cannot hold in any form is written as `\u{…}`.
fn escaped(text: &str) -> String {
    let escape = |character: char| match character {
        '&' => "&amp;".to_owned(),
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '"' => "&quot;".to_owned(),
        '\t' | '\n' => character.to_string(),
        ..' ' | '\u{fffe}' | '\u{ffff}' => character.escape_unicode().to_string(),
        _ => character.to_string(),
    };
    text.chars().map(escape).collect()
}

fn totals(reports: &[Report]) -> String {
    let failures = reports.iter().filter(|report| report.verdict.is_err()).count();
    let seconds = reports.iter().map(|report| report.elapsed).sum::<std::time::Duration>().as_secs_f64();
    format!(r#"tests="{}" failures="{failures}" errors="0" time="{seconds:.3}""#, reports.len())
}

fn case(report: &Report) -> String {
    let (file, name) = (escaped(&report.file), escaped(report.name.as_ref().unwrap_or(&report.file)));
    let (line, seconds) = (report.line, report.elapsed.as_secs_f64());
    let mut text = format!(
        "    <testcase classname=\"{file}\" name=\"{name}\" file=\"{file}\" line=\"{line}\" time=\"{seconds:.3}\">\n"
    );
    if let Some(time) = report.verdict.as_ref().map_or_else(|mismatch| mismatch.time, |time| *time).map(show_time) {
        text += &format!("      <properties><property name=\"logical time\" value=\"{time}\"/></properties>\n");
    }
    if let Err(mismatch) = &report.verdict {
        let (message, whole) = (escaped(&mismatch.headline()), escaped(&mismatch.to_string()));
        text += &format!("      <failure message=\"{message}\">{whole}</failure>\n");
    }
    text + "    </testcase>\n"
}

pub fn document(reports: &[Report]) -> String {
    let suite = |reports: &[Report]| {
        let (name, cases) = (escaped(&reports[0].file), reports.iter().map(case).collect::<String>());
        format!("  <testsuite name=\"{name}\" {}>\n{cases}  </testsuite>\n", totals(reports))
    };
    let suites: String = reports.chunk_by(|a, b| a.file == b.file).map(suite).collect();
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {}>\n{suites}</testsuites>\n", totals(reports))
}
