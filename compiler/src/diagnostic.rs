//! Errors and warnings about a program, and how they are shown.

use crate::source::{Sources, Span};
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use serde_json::json;

/// What is wrong, where, and what to do about it.
#[derive(Clone)]
pub struct Diagnostic {
    pub message: String,
    pub span: Span,
    advice: Option<String>,
    related: Option<(Span, String)>,
    is_warning: bool,
}

impl Diagnostic {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self { message: message.into(), span, advice: None, related: None, is_warning: false }
    }

    /// What is likely a mistake, but leaves the program its meaning.
    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self::new(span, message).softened()
    }

    pub fn softened(self) -> Self {
        Self { is_warning: true, ..self }
    }

    /// Says what to do, beside the marked text.
    pub fn advise(self, advice: impl Into<String>) -> Self {
        Self { advice: Some(advice.into()), ..self }
    }

    /// Marks a second place, in the same file.
    pub fn relate(self, span: Span, label: impl Into<String>) -> Self {
        Self { related: (span.file == self.span.file).then(|| (span, label.into())), ..self }
    }

    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let file = &sources[self.span.file];
        // The renderer takes time for each line that it is given, so it gets only those around the marks.
        let lines = [self.span, self.related.as_ref().map_or(self.span, |it| it.0)].map(|span| sources.line(span).1);
        let (top, bottom) = (lines[0].min(lines[1]).max(2) - 1, lines[0].max(lines[1]) + 1);
        let shown = file.line_start(top)..file.line_start(bottom + 1);
        let first_line = |span: Span| {
            let length = file.text[span.range()].find('\n').unwrap_or(span.range().len());
            let start = span.start as usize - shown.start;
            start..start + length
        };
        let related =
            self.related.iter().map(|(span, label)| AnnotationKind::Context.span(first_line(*span)).label(label));
        let snippet = Snippet::source(&file.text[shown.clone()])
            .line_start(top)
            .path(&file.name)
            .annotation(AnnotationKind::Primary.span(first_line(self.span)).label(self.advice.as_deref()))
            .annotations(related);
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let level = if self.is_warning { Level::WARNING } else { Level::ERROR };
        renderer.render(&[level.primary_title(&self.message).element(snippet)]) + "\n"
    }

    /// One line of JSON, as `docs/command-line.md` describes it.
    pub fn to_json(&self, sources: &Sources) -> String {
        let located = |span: Span, message: &str| {
            let ((line, column), end) = (sources.position(span), sources.position(Span { start: span.end, ..span }));
            json!({
                "file": sources[span.file].name,
                "line": line,
                "column": column,
                "end_line": end.0,
                "end_column": end.1,
                "message": message,
            })
        };
        let mut object = located(self.span, &self.message);
        object["severity"] = json!(if self.is_warning { "warning" } else { "error" });
        object["advice"] = json!(self.advice);
        object["related"] = self.related.iter().map(|(span, label)| located(*span, label)).collect();
        object.to_string()
    }
}

/// How many slips of the keyboard lie between two words, apart from case.
pub fn edits(word: &str, other: &str) -> usize {
    strsim::osa_distance(&word.to_lowercase(), &other.to_lowercase())
}

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let most_edits = (word.chars().count() / 3).min(3);
    let near = candidates.into_iter().filter(|other| *other != word && other.len().abs_diff(word.len()) <= 3);
    let scored = near.map(|other| (edits(word, other), other));
    scored.filter(|&(edits, _)| edits <= most_edits).min().map(|(_, other)| other)
}

pub fn with_article(noun: &str) -> String {
    format!("{} {noun}", if noun.starts_with(['A', 'E', 'I', 'O', 'U']) { "an" } else { "a" })
}
