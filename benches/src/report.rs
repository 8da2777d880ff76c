//! Prints each figure as soon as it is known, and remembers the limits that were missed.

#[derive(Default)]
pub struct Report {
    section: &'static str,
    limits: usize,
    missed: Vec<String>,
}

/// With about three significant digits.
fn figure(value: f64, unit: &str) -> String {
    let decimals = match value.abs() {
        _ if value.fract() == 0.0 => 0,
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    format!("{value:>9.decimals$} {unit:<5}")
}

impl Report {
    pub fn section(&mut self, name: &'static str) {
        self.section = name;
        println!("\n== {name}");
    }

    /// A figure that has no limit.
    pub fn note(&self, label: &str, value: f64, unit: &str) {
        println!("{label:<46} {}", figure(value, unit).trim_end());
    }

    /// A figure with a limit in its own unit.
    pub fn amount(&mut self, label: &str, value: f64, unit: &str, limit: f64) {
        let verdict = self.judge(label, value, limit);
        println!("{label:<46} {} {:<44} limit {limit:<5} {verdict}", figure(value, unit), "");
    }

    /// Our figure beside another, with a limit on their ratio.
    pub fn beside(&mut self, label: &str, [ours, theirs]: [f64; 2], unit: &str, peer: &str, limit: f64) {
        let figures = format!("{} {} {peer:<21}", figure(ours, unit), figure(theirs, unit));
        self.ratio_row(label, &figures, ours / theirs, limit);
    }

    /// A ratio that sums up several figures.
    pub fn ratio(&mut self, label: &str, ratio: f64, limit: f64) {
        self.ratio_row(label, "", ratio, limit);
    }

    fn ratio_row(&mut self, label: &str, figures: &str, ratio: f64, limit: f64) {
        let verdict = self.judge(label, ratio, limit);
        println!("{label:<46} {figures:<53} {ratio:>6.2} limit {limit:<5.2} {verdict}");
    }

    fn judge(&mut self, label: &str, value: f64, limit: f64) -> &'static str {
        self.limits += 1;
        if value <= limit {
            return "ok";
        }
        self.missed.push(format!("{}: {label}", self.section));
        "MISSED"
    }

    pub fn holds(&self) -> bool {
        self.missed.is_empty()
    }

    pub fn summary(&self) {
        println!("\n{} of {} limits hold", self.limits - self.missed.len(), self.limits);
        for label in &self.missed {
            println!("missed  {label}");
        }
    }
}
