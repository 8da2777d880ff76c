//! Warns of a `switch` over tags that some node would match no case of.

use super::Resolver;
use super::data::{TagId, TypeId};
use super::patterns::is_irrefutable;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Case, Expr};

/// Past so many steps the search gives up, since it can take time exponential in the depth of the patterns.
const MOST_STEPS: usize = 10_000;
const MOST_NAMED: usize = 6;

/// The patterns of one case that are left to match, the next one last. `None` takes anything.
type Row<'e> = Vec<Option<&'e Expr>>;

impl Resolver<'_> {
    pub(super) fn check_coverage(&mut self, subject: Span, cases: &[Case]) {
        let first_tag =
            cases.iter().find_map(|case| self.tag_pattern(case.pattern.as_ref()?).filter(|it| it.0.len() == 1));
        let Some((tags, _)) = first_tag.filter(|_| !self.in_library()) else { return };
        let rows: Vec<Row> = cases.iter().filter(|it| it.guard.is_none()).map(|it| vec![it.pattern.as_ref()]).collect();
        let (all, mut steps) = (&self.data.types[self.data.tags[tags[0]].ty].tags, MOST_STEPS);
        let missing = all.iter().filter_map(|&tag| self.unmatched_with(tag, &rows, &[], &mut steps)?.pop());
        let missing: Vec<String> = missing.map(|example| format!("`{example}`")).collect();
        if !missing.is_empty() {
            let more = if missing.len() > MOST_NAMED { ", …" } else { "" };
            let named = missing[..missing.len().min(MOST_NAMED)].join(", ");
            let warning = Diagnostic::warning(subject, format!("this `switch` has no case for {named}{more}"));
            self.warnings.push(warning.advise("add a case, or `default:`"));
        }
    }

    /// Values that no row matches, the first one last. `types` has the type of each, if it is in a place.
    fn unmatched(&self, rows: &[Row], types: &[Option<TypeId>], steps: &mut usize) -> Option<Vec<String>> {
        *steps = steps.checked_sub(1)?;
        let width = types.len();
        if rows.is_empty() || width == 0 {
            return rows.is_empty().then(|| vec!["_".to_owned(); width]);
        }
        let (ty, later) = (types[width - 1], &types[..width - 1]);
        let named = rows.iter().filter_map(|row| self.tag_pattern(row[width - 1]?));
        if let Some((tags, _)) = named.min_by_key(|(tags, _)| tags.len()) {
            let all = &self.data.types[ty.unwrap_or(self.data.tags[tags[0]].ty)].tags;
            return all.iter().find_map(|&tag| self.unmatched_with(tag, rows, later, steps));
        }
        // Literals cannot cover all the values of a field.
        let rest =
            rows.iter().filter(|row| row[width - 1].is_none_or(is_irrefutable)).map(|row| row[..width - 1].to_vec());
        let mut values = self.unmatched(&rest.collect::<Vec<_>>(), later, steps)?;
        values.push("_".to_owned());
        Some(values)
    }

    /// The same, where the first value has this tag and the others have the types `later`.
    fn unmatched_with(
        &self,
        id: TagId,
        rows: &[Row],
        later: &[Option<TypeId>],
        steps: &mut usize,
    ) -> Option<Vec<String>> {
        let width = later.len() + 1;
        let (tag, count) = (&self.data.tags[id], self.data.tags[id].fields().len());
        let narrow = |row: &Row<'_>| -> Option<usize> {
            let pattern = row[width - 1].filter(|it| !is_irrefutable(it));
            pattern
                .is_none_or(|it| self.tag_pattern(it).is_some_and(|(tags, _)| tags.contains(&id)))
                .then_some(width - 1)
        };
        let mut narrowed = Vec::new();
        for (row, last) in rows.iter().filter_map(|row| Some((row, narrow(row)?))) {
            let fields = row[last].and_then(|it| self.tag_pattern(it)?.1).unwrap_or_default();
            narrowed.push(row[..last].iter().copied().chain((0..count).rev().map(|index| fields.get(index))).collect());
        }
        let types = later.iter().copied().chain(tag.fields().iter().rev().map(|field| self.type_of_field(field)));
        let mut values = self.unmatched(&narrowed, &types.collect::<Vec<_>>(), steps)?;
        let fields: Vec<String> = values.drain(width - 1..).rev().collect();
        values.push(if count == 0 {
            tag.word().text.clone()
        } else {
            format!("{}({})", tag.word().text, fields.join(", "))
        });
        Some(values)
    }
}
