//! The parts of the language that cost other code something, and so are compiled for only if the program has them.

use super::Settings;
use crate::syntax::ast::{Construct, File};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Use {
    /// A call may reach a lazy function.
    Lazy,
    /// An assignment may find an accessor.
    Slots,
    Constants,
    /// A string may be the name of a slot.
    Reflection,
    Fallback,
    Groups,
    /// An operand may be a future.
    Futures,
    /// An assignment may be to a form, and a function may be found in one.
    Forms,
    /// A call may leave out an argument that is not the last.
    Labels,
    Dynamic,
    /// `System.cycle` counts the ends of statements.
    Cycles,
    Transcript,
    Tests,
}

/// The messages that make a `Slot` object.
const SLOT_WORDS: &str = "Slot getSlot getLocalSlot copySlot cloneSlot getProperty setProperty hasProperty \
    removeProperty properties inspect";
const REFLECTION_WORDS: &str = "getSlotValue getLocalSlotValue hasSlot hasLocalSlot locateSlot updateSlot removeSlot \
    bounce methodToFunction callMessage CallMessage";

pub fn find(file: &File, settings: &Settings, has_modules: bool) -> Vec<Use> {
    let has = |construct| file.constructs.contains(&construct);
    let names = |words: &str| words.split_whitespace().any(|word| file.words.contains(word));
    let (slots, dynamic) = (has(Construct::SlotObject) || names(SLOT_WORDS), names("dynamic"));
    let (groups, futures) = (names("Group"), has(Construct::Actor));
    let uses = [
        (Use::Lazy, has(Construct::LazyFunction)),
        (Use::Slots, slots),
        (Use::Constants, !file.constants.is_empty() || names("setConstSlot setConstSlotValue")),
        (Use::Reflection, slots || names(REFLECTION_WORDS)),
        (Use::Fallback, groups || futures || names("fallback")),
        (Use::Groups, groups),
        (Use::Futures, futures),
        (Use::Forms, has(Construct::Form) || has_modules || dynamic || names("Form ros")),
        (Use::Labels, has(Construct::Label)),
        (Use::Dynamic, dynamic),
        (Use::Cycles, names("cycle") && !file.declared.contains("cycle")),
        (Use::Transcript, settings.is_transcript),
        (Use::Tests, settings.has_tests),
    ];
    uses.into_iter().filter_map(|(it, is_used)| is_used.then_some(it)).collect()
}
