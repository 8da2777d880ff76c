//! What generated code does for the recorder, the replayer, the timeline and the watchdog. While none is at work, that
//! is a load and a branch.

use super::function::Emitter;
use crate::abi::{Answer, State, observer, word};
use crate::ir::{Entry, ForeignId, Inst, Type};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};
use std::mem::offset_of;

/// The extensions whose results depend only on their arguments. Those of any other are recorded.
const PURE_EXTENSIONS: [&str; 3] = ["json", "regexp", "unicode"];

pub fn reads_world(entry: Entry) -> bool {
    entry.extension().is_some_and(|name| !PURE_EXTENSIONS.contains(&name))
}

fn answer_of(extension: Entry) -> Answer {
    match extension.signature().1 {
        Type::Boolean => Answer::Boolean,
        Type::Float => Answer::Number,
        Type::String => Answer::Text,
        Type::List => Answer::Fields,
        _ => Answer::Void,
    }
}

impl Emitter<'_, '_> {
    /// Whether none of these observers is at work.
    fn is_free_of(&mut self, observers: u64) -> Value {
        let state = self.state();
        let (all, wanted) = (self.load_word(state, offset_of!(State, observers)), self.integer(observers));
        let some = self.builder.ins().band(all, wanted);
        self.builder.ins().icmp_imm_s(IntCC::Equal, some, 0)
    }

    /// Tells the entry point that is called next where the program is.
    pub(super) fn tell_location(&mut self, inst: &Inst) {
        let location = self.unit.data.location(inst.place);
        let (location, state) = (self.integer(location), self.state());
        self.builder.ins().store(MemFlagsData::trusted(), location, state, offset_of!(State, location) as i32);
    }

    /// Calls an entry point that only the timeline cares about.
    pub(super) fn tell_timeline(&mut self, entry: Entry, args: &[Value], inst: &Inst) {
        let is_off = self.is_free_of(observer::TIMELINE);
        self.unless(is_off, |it| {
            if args.is_empty() {
                it.tell_location(inst);
            }
            it.call_rarely(entry, args);
        });
    }

    /// Gives `otherwise` unless the condition holds, and then what `make` gives.
    fn make_if(&mut self, condition: Value, otherwise: Value, make: impl FnOnce(&mut Self) -> Value) -> Value {
        let (making, next) = (self.builder.create_block(), self.builder.create_block());
        let result = self.builder.append_block_param(next, self.builder.func.dfg.value_type(otherwise));
        self.builder.ins().brif(condition, making, &[], next, &[otherwise.into()]);
        self.builder.switch_to_block(making);
        let made = make(self);
        self.builder.ins().jump(next, &[made.into()]);
        self.builder.switch_to_block(next);
        result
    }

    /// Calls C, except in a replay.
    pub(super) fn observed_foreign(&mut self, function: ForeignId, args: &[Value], inst: &Inst) -> Value {
        self.tell_location(inst);
        let (is_live, zero) = (self.is_free_of(observer::REPLAYER), self.builder.ins().f64const(0.0));
        let result = self.make_if(is_live, zero, |it| it.unit.call_foreign(function, args, &mut it.builder));
        let state = self.state();
        let is_observed = self.load(types::I64, state, offset_of!(State, observers));
        self.make_if(is_observed, result, |it| it.runtime(Entry::sinew_c_result, &[result]).expect("it gives a float"))
    }

    /// Calls an extension that reads the world, except in a replay. Gives its word.
    pub(super) fn observed_extension(&mut self, entry: Entry, args: &[Value], inst: &Inst) -> Value {
        let [text, list] = [Type::String, Type::List].map(|ty| {
            let position = entry.signature().0.iter().position(|&it| it == ty);
            position.map_or_else(|| self.integer(word::NIL), |position| args[position])
        });
        let expected = self.integer(answer_of(entry) as i64);
        let recalled = self.runtime(Entry::sinew_recall, &[text, list, expected]).expect("it gives a word");
        let is_live = self.builder.ins().icmp_imm_s(IntCC::Equal, recalled, word::HOLE as i64);
        let result = self.make_if(is_live, recalled, |it| {
            let result = it.runtime(entry, args).expect("an extension gives a word");
            it.runtime(Entry::sinew_witness, &[result]);
            result
        });
        self.check(result, inst, false);
        result
    }
}
