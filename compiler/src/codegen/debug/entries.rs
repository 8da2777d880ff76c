//! The tree of DWARF's entries: the program, its functions, and the calls that are inlined in each.

use super::Code;
use super::lines::{self, FOLDER};
use super::marks::Stretch;
use super::sections::code_address;
use super::spots::{Spot, SpotId, Spots};
use super::symbols::printable;
use crate::ir::RoutineId;
use gimli::write::{self, AttributeValue, RangeList, Unit, UnitEntryId};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::ops::Range;

pub struct Tree<'a> {
    unit: &'a mut Unit,
    spots: &'a Spots<'a>,
    /// What the inlined copies of a function have in common.
    origins: FxHashMap<RoutineId, UnitEntryId>,
}

/// An inlined call.
struct Call<'a> {
    entry: UnitEntryId,
    /// From the start of the function.
    ranges: Vec<Range<u64>>,
    first: &'a Stretch,
}

/// By the callee and the spot of the call, if that is not in the library.
type Calls<'a> = IndexMap<(RoutineId, Option<SpotId>), Call<'a>, FxBuildHasher>;

impl<'a> Call<'a> {
    fn extend(&mut self, stretch: &'a Stretch) {
        self.first = std::cmp::min_by_key(self.first, stretch, |it| it.lateness());
        match self.ranges.last_mut() {
            Some(last) if last.end == stretch.bytes.start => last.end = stretch.bytes.end,
            _ => self.ranges.push(stretch.bytes.clone()),
        }
    }

    /// gdb takes the start of the first range for that of the call.
    fn range_list(&self, base: u64) -> RangeList {
        let first = self.first.bytes.start;
        let later = self.ranges.iter().map(|it| it.start.max(first)..it.end);
        let earlier = self.ranges.iter().map(|it| it.start..it.end.min(first));
        let pair = |it: Range<u64>| write::Range::OffsetPair { begin: base + it.start, end: base + it.end };
        RangeList(later.chain(earlier).filter(|it| !it.is_empty()).map(pair).collect())
    }
}

fn text(text: impl Into<Vec<u8>>) -> AttributeValue {
    AttributeValue::String(text.into())
}

impl<'a> Tree<'a> {
    /// `size` is that of all the code.
    pub fn new(unit: &'a mut Unit, spots: &'a Spots, size: u64) -> Self {
        let root = unit.get_mut(unit.root());
        root.set(gimli::DW_AT_producer, text(concat!("sinew ", env!("CARGO_PKG_VERSION"))));
        // Debuggers take the names of C as they are.
        root.set(gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_C99));
        root.set(gimli::DW_AT_name, text(spots.sources[spots.sources.start().file].name.as_str()));
        root.set(gimli::DW_AT_comp_dir, text(FOLDER));
        root.set(gimli::DW_AT_low_pc, AttributeValue::Address(code_address(0)));
        root.set(gimli::DW_AT_high_pc, AttributeValue::Udata(size));
        Self { unit, spots, origins: FxHashMap::default() }
    }

    pub fn add(
        &mut self,
        code: &Code,
        name: String,
        bytes: Range<u64>,
        own: Option<RoutineId>,
        lines: &mut lines::Table,
    ) {
        let function = self.unit.add(self.unit.root(), gimli::DW_TAG_subprogram);
        let entry = self.unit.get_mut(function);
        entry.set(gimli::DW_AT_name, text(name));
        entry.set(gimli::DW_AT_low_pc, AttributeValue::Address(code_address(bytes.start)));
        entry.set(gimli::DW_AT_high_pc, AttributeValue::Udata(bytes.end - bytes.start));
        if let Some(heading) = code.heading.map(|spot| self.spots[spot]) {
            entry.set(gimli::DW_AT_decl_file, AttributeValue::FileIndex(Some(lines.file(heading.file))));
            entry.set(gimli::DW_AT_decl_line, AttributeValue::Udata(heading.line));
        }

        let (mut calls, mut chain, spots) = (Calls::default(), Vec::new(), self.spots);
        for stretch in &code.stretches {
            let is_inlined = |spot: &Spot| spot.caller.is_some() || Some(spot.routine) != own;
            chain.extend(spots.outwards(stretch.spot).map(|spot| spots[spot]).filter(is_inlined));
            let mut parent = function;
            for spot in chain.drain(..).rev() {
                let new = || Call { entry: self.call(parent, spot, lines), ranges: Vec::new(), first: stretch };
                let call = calls.entry((spot.routine, spot.caller)).or_insert_with(new);
                call.extend(stretch);
                parent = call.entry;
            }
        }
        for call in calls.values() {
            let list = self.unit.ranges.add(call.range_list(bytes.start));
            self.unit.get_mut(call.entry).set(gimli::DW_AT_ranges, AttributeValue::RangeListRef(list));
        }
    }

    /// The entry for the inlined call that `inside` is in.
    fn call(&mut self, parent: UnitEntryId, inside: Spot, lines: &mut lines::Table) -> UnitEntryId {
        let origin = *self.origins.entry(inside.routine).or_insert_with(|| {
            let origin = self.unit.add(self.unit.root(), gimli::DW_TAG_subprogram);
            let entry = self.unit.get_mut(origin);
            entry.set(gimli::DW_AT_name, text(printable(&self.spots.tables.routines[inside.routine].name)));
            entry.set(gimli::DW_AT_inline, AttributeValue::Inline(gimli::DW_INL_inlined));
            entry.set(gimli::DW_AT_decl_file, AttributeValue::FileIndex(Some(lines.file(inside.file))));
            origin
        });
        let call = self.unit.add(parent, gimli::DW_TAG_inlined_subroutine);
        let entry = self.unit.get_mut(call);
        entry.set(gimli::DW_AT_abstract_origin, AttributeValue::UnitRef(origin));
        // gdb shows no call without a line, and takes 0 for one that is not known.
        let (file, line) = inside.caller.map_or((inside.file, 0), |it| (self.spots[it].file, self.spots[it].line));
        entry.set(gimli::DW_AT_call_file, AttributeValue::FileIndex(Some(lines.file(file))));
        entry.set(gimli::DW_AT_call_line, AttributeValue::Udata(line));
        call
    }
}
