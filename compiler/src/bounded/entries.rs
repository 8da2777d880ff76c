//! What the runtime's entry points give, store and make.

use super::flow::{Flow, Origin};
use super::values::*;
use crate::abi::bounded::{LONGEST_FAULT, LONGEST_INPUT, MOST_RUNS, RECORD_WORDS};
use crate::abi::{self, key};
use crate::ir::*;
use cranelift_entity::EntityRef;

/// The bytes of a number as text, and of one that is written without an exponent.
const NUMBER_BYTES: f64 = 32.0;
const FIXED_NUMBER_BYTES: f64 = 320.0;
/// The most bytes that one byte becomes when it is escaped, or changes its case.
const ESCAPE_BYTES: f64 = 6.0;
const LIST_WORDS: u64 = size_of::<abi::List>() as u64 / 8;

/// The most bytes that `%` makes of a pattern and strings of so many bytes.
fn formatted_bytes(pattern: &str, longest: f64) -> f64 {
    let directive = |rest: &str| {
        let (options, conversion) = rest.split_at(rest.find(char::is_alphabetic).unwrap_or(rest.len()));
        let widths: f64 = options.split(|it: char| !it.is_ascii_digit()).filter_map(|it| it.parse::<f64>().ok()).sum();
        widths + longest.max(if conversion.starts_with(['f', 'F']) { FIXED_NUMBER_BYTES } else { NUMBER_BYTES })
    };
    pattern.len() as f64 + pattern.split('%').skip(1).map(directive).sum::<f64>()
}

impl Flow<'_> {
    fn record(&mut self, at: Point) -> ObjectId {
        self.make(at, 0, Kind::Words(RECORD_WORDS), None)
    }

    /// Some objects, and all that they inherit from.
    fn ancestry(&self, objects: &Known) -> Known {
        let mut all = objects.only(|it| self.objects[it].shape.is_some());
        while all.add(&self.load(&all, Field::Held).only(|it| self.objects[it].shape.is_some())) {}
        all
    }

    fn known_objects(&mut self) -> Known {
        self.module.known.iter().fold(Known::default(), |all, &object| all.with(&self.constant(Const::Static(object))))
    }

    fn start_trail(&mut self, at: Point) -> Known {
        let trail = self.make(at, 0, Kind::Trail, None);
        // It is in the scopes of its starter, and not in its own.
        self.objects[trail].scopes.truncate(self.calls[at.call].scopes.len() - 1);
        let outline = self.calls[at.call].outline.clone();
        let mut held = self.context(at);
        outline
            .live_after(at.block, at.index)
            .into_iter()
            .for_each(|value| _ = held.add(&self.operand(at.call, value)));
        let is_foreign = |it: ObjectId| !self.objects[it].scopes.starts_with(&self.calls[at.call].scopes);
        self.store(trail, Field::Held, &held.only(is_foreign));
        self.give(at.call, &Known::default());
        self.count_failures(at);
        self.exception(at);
        Known::default()
    }

    fn context(&self, at: Point) -> Known {
        self.trails(at).filter_map(|trail| self.contexts.get(&trail)).fold(Known::default(), Known::with)
    }

    /// Counts the record of an exception, where it would be caught or would end a trail.
    fn exception(&mut self, at: Point) -> ObjectId {
        self.make(at, 1, Kind::Exception, None)
    }

    pub fn entry(&mut self, at: Point, entry: Entry, args: &[Known]) -> Known {
        use Entry::*;
        let key = args.get(1).map_or(0, |it| it.range.high as i64);
        let slot = || Field::Slot(Name::new(key as usize));
        match entry {
            sinew_allocate => return self.make(at, 0, Kind::Words(args[0].range.high as u64), None).into(),
            sinew_new_queue | sinew_new_seat => return self.record(at).into(),
            sinew_new_scope => {
                let group = self.record(at);
                self.open_group(at, group);
                return group.into();
            }
            sinew_detached_group | sinew_daemon_group => {
                return self.object(Origin::Detached, |_| Object::new(Kind::Words(0), None)).into();
            }
            sinew_pin => return args[0].clone().with(&self.make(at, 0, Kind::Pin, None).into()),
            sinew_retain => return self.claim(&args[0], Claim::Pooled),
            sinew_carry => return self.carry(at, &args[0]),
            sinew_duplicate => {
                let mut all = args[0].only(|it| self.objects[it].made_at.is_none());
                for &closure in &args[0].only(|it| self.objects[it].made_at.is_some()).objects {
                    let count = self.objects[closure].fields.len() as f64;
                    all.add(&self.copy(at, closure, |it, capture| it.own_texts(at, 1, capture, count)));
                }
                return all;
            }

            sinew_grid_new | sinew_grid_resized => return self.grid(at, args[0].range.high, args[1].range.high).into(),
            sinew_grid_combine | sinew_grid_product | sinew_grid_inverse => {
                let right = &args[usize::from(entry == sinew_grid_product)];
                let grid = self.grid(at, self.extent(&args[0], Field::Rows), self.extent(right, Field::Columns));
                self.objects[grid].copies = if entry == sinew_grid_inverse { 2.0 } else { 1.0 };
                return grid.into();
            }

            sinew_list_insert => {
                self.shuffle(&args[0]);
                return self.add_item(at, &args[0], &args[2]);
            }
            sinew_list_remove => return self.shuffle(&args[0]),
            sinew_find => {
                let starts = self.known_objects().with(&args[0]);
                return self.load(&self.ancestry(&starts), slot());
            }
            sinew_define | sinew_update => self.store_all(&self.holders(&args[0], key), slot(), &args[2]),
            sinew_set_protos => {
                let protos = self.make(at, 0, Kind::Growth, None);
                self.objects[protos].copies = self.longest(&args[1], ShapeId::LIST);
                self.store_all(&args[0], Field::Held, &self.items(&args[1], Range::ALL).with(&protos.into()));
            }
            sinew_identical if let (Some(left), Some(right)) = (self.literals(&args[0]), self.literals(&args[1])) => {
                // Without objects, the operands are numbers or constants.
                let are_texts = [0, 1]
                    .map(|side| self.calls[at.call].outline.graph.values[self.inst(at).args[side]].ty)
                    == [Type::String; 2];
                return Range::truth(
                    !are_texts || left.iter().any(|it| right.contains(it)),
                    !are_texts || left != right || left.len() > 1,
                )
                .into();
            }

            sinew_throw => self.throw(at, &args[0]),
            sinew_fault | sinew_set_thrown => self.throw(at, &args[1]),
            sinew_rethrow => self.throw(at, &self.load(&args[0], Field::Passing)),
            sinew_caught | sinew_interrupting | sinew_copy_unwinding => {
                let (record, thrown) = (self.exception(at), self.catchable(at));
                let copied = args.first().map_or(thrown, |original| self.load(original, Field::Passing));
                self.store(record, Field::Passing, &copied);
                return record.into();
            }
            sinew_thrown => return self.load(&args[0], Field::Passing).with(&self.catchable(at)),
            sinew_is_catchable => self.note_catch(at),
            sinew_fault_kind | sinew_fault_message => {
                let thrown =
                    self.load(&args[0], Field::Passing).only(|it| self.objects[it].shape == Some(ShapeId::STRING));
                return thrown.with(&self.text(at, 0, LONGEST_FAULT as f64).into());
            }

            sinew_fork => _ = self.exception(at),
            sinew_become_trail => return self.start_trail(at),
            sinew_become_handler => {
                self.limit(at, &args[0], MOST_RUNS as f64);
                return self.start_trail(at);
            }
            sinew_wake => {
                self.store_all(&args[0], Field::Passing, &args[2]);
                self.store_all(&args[0], Field::Held, &self.uncopied(&args[2]));
            }
            sinew_wait => return self.carry(at, &self.load(&args[0], Field::Passing)),
            sinew_context => return self.context(at),
            sinew_set_context => {
                self.has_grown |= self.contexts.entry(self.trail_of(at)).or_default().add(&args[0]);
            }
            _ if entry.reflects() || entry == sinew_intern => {
                self.refuse(at, "slots that are named at run time may allocate", "name the slot in the source");
            }
            sinew_new_machine | sinew_idle | sinew_drain => {
                self.refuse(at, "presence and machines allocate as they run", "wait for an event with `await event?`");
            }

            sinew_io_handle => {
                self.refuse(at, "files, sockets and processes allocate as they are used", "use `input` and `output`");
            }

            sinew_new_watcher => {
                let watcher = self.record(at);
                self.store(watcher, Field::Held, &args[0]);
                return watcher.into();
            }
            sinew_note => self.note(at, &args[0], &[key]),
            sinew_note_lookup => {
                let global = self.constant(Const::Static(self.module.known[abi::Known::Global as usize]));
                let classes =
                    if args[0].range.is_empty() && self.bytes(&args[0]) == 0.0 { global } else { self.known_objects() };
                let keys = [key, key::PROTOS];
                self.note(
                    at,
                    &self.ancestry(&classes.with(&args[0]).with(&args[2])),
                    &keys[..1 + args[3].range.high as usize],
                );
            }
            sinew_touch => return self.touch(at, args, key),
            sinew_next_stale => {
                let stale = self.latest(at, sinew_touch).map(|(writer, touch)| self.known(writer.call, touch.result));
                return stale.map_or(Known::default(), |watchers| self.load(watchers, Field::Held));
            }
            sinew_is_tracking => return Range::truth(self.latest(at, sinew_track).is_some(), true).into(),
            sinew_string_size => return Range::up_to(self.bytes(&args[0])).into(),
            sinew_round => return args[0].range.map(f64::round).into(),
            sinew_await_duty => {
                self.refuse(at, "a safe value is kept in memory that has no bound", "write it in a `finally` block");
            }
            _ if entry.extension().is_some() || entry == sinew_c_memory => {
                self.refuse(at, "this allocates memory whose size has no bound", "leave it out of a bounded program");
            }
            _ => {}
        }
        match entry.signature().1 {
            Type::String => self.text(at, 0, self.bytes_made(entry, args)).into(),
            Type::List => {
                // The runtime's own lists are of strings, and of any length.
                let (list, text) =
                    (self.make(at, 1, Kind::Words(LIST_WORDS), Some(ShapeId::LIST)), self.text(at, 0, f64::INFINITY));
                self.store(list, Field::Items, &text.into());
                self.store(list, Field::Length, &Range::up_to(f64::INFINITY).into());
                self.refuse(at, "this allocates a list whose length has no bound", "write its items out");
                list.into()
            }
            Type::Boolean => Range::truth(true, true).into(),
            Type::Float | Type::Integer => Range::ALL.into(),
            _ => Known::default(),
        }
    }

    /// The most bytes of the string that an entry point gives.
    fn bytes_made(&self, entry: Entry, args: &[Known]) -> f64 {
        use Entry::*;
        let (bytes, item) =
            (|position: usize| self.bytes(&args[position]), |list: &Known| self.bytes(&self.items(list, Range::ALL)));
        match entry {
            sinew_float_text | sinew_float_json | sinew_string_from_code => NUMBER_BYTES,
            sinew_input_string => LONGEST_INPUT as f64,
            sinew_string_concat => bytes(0) + bytes(1),
            sinew_string_slice | sinew_string_character | sinew_string_trim => bytes(0),
            sinew_string_upper | sinew_string_lower | sinew_string_quoted | sinew_string_json => {
                2.0 + ESCAPE_BYTES * bytes(0)
            }
            sinew_string_replace => bytes(0) * bytes(2).max(1.0),
            sinew_string_join => self.longest(&args[0], ShapeId::LIST) * (item(&args[0]) + bytes(1)).max(1.0),
            sinew_format => self.literals(&args[0]).map_or(f64::INFINITY, |patterns| {
                patterns.iter().map(|&it| formatted_bytes(&self.module.tables[it], item(&args[1]))).fold(0.0, f64::max)
            }),
            _ => f64::INFINITY,
        }
    }
}
