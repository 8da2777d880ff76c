//! What the primitives and the runtime's entry points give, store and make.

use super::flow::{Flow, MOST_CHANGES, Origin};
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
    fn longest(&self, value: &Known, shape: ShapeId) -> f64 {
        let objects = value.objects.iter().map(|&it| &self.objects[it]);
        objects.filter(|it| it.shape == Some(shape)).map(Object::length).fold(0.0, f64::max)
    }

    fn bytes(&self, strings: &Known) -> f64 {
        self.longest(strings, ShapeId::STRING)
    }

    fn lists(&self, value: &Known) -> Known {
        value.only(|it| self.objects[it].shape == Some(ShapeId::LIST))
    }

    /// What lists can have at some positions.
    fn items(&self, lists: &Known, positions: Range) -> Known {
        let fields = lists.objects.iter().flat_map(|&list| &self.objects[list].fields);
        let is_there =
            |field: &Field| *field == Field::Items || matches!(*field, Field::Item(at) if positions.has(at.into()));
        fields.filter(|it| is_there(it.0)).map(|it| it.1).fold(Known::default(), Known::with)
    }

    /// Forgets the positions of the items of lists, and gives those items.
    fn shuffle(&mut self, lists: &Known) -> Known {
        for &list in &self.lists(lists).objects {
            self.store(list, Field::Items, &self.items(&list.into(), Range::ALL));
        }
        self.items(lists, Range::ALL)
    }

    fn literals(&self, strings: &Known) -> Option<Vec<Name>> {
        let literal = |&it: &ObjectId| if let Kind::Literal(text) = self.objects[it].kind { Some(text) } else { None };
        strings.objects.iter().map(literal).collect()
    }

    fn claim(&mut self, objects: &Known, claim: Claim) -> Known {
        for &object in &objects.objects {
            if !self.objects[object].is(claim) && self.objects[object].kind != Kind::Pin {
                self.objects[object].claims.push(claim);
                self.has_grown = true;
            }
        }
        Known::default()
    }

    fn text(&mut self, at: Point, part: u8, bytes: f64) -> ObjectId {
        let text = self.make(at, part, Kind::Text, Some(ShapeId::STRING));
        let length = self.tamed(at, Range::up_to(self.objects[text].length()), Range::up_to(bytes));
        self.store(text, Field::Length, &length.into());
        text
    }

    fn largest(&self, grids: &Known, measure: impl Fn(&Object) -> f64) -> f64 {
        grids.objects.iter().map(|&it| measure(&self.objects[it])).fold(0.0, f64::max)
    }

    fn extent(&self, grids: &Known, side: Field) -> f64 {
        self.largest(grids, |grid| grid.extent(side))
    }

    /// A grid of at most so many rows and columns.
    fn grid(&mut self, at: Point, rows: f64, columns: f64) -> ObjectId {
        let grid = self.make(at, 0, Kind::Grid, None);
        for (side, most) in [(Field::Rows, rows), (Field::Columns, columns)] {
            let count = self.tamed(at, Range::up_to(self.objects[grid].extent(side)), Range::up_to(most.max(0.0)));
            self.store(grid, side, &count.into());
        }
        if self.objects[grid].members().is_infinite() {
            self.refuse(at, "this allocates a vector or a matrix whose size has no bound", "give it a constant size");
        }
        grid
    }

    fn record(&mut self, at: Point) -> ObjectId {
        self.make(at, 0, Kind::Words(RECORD_WORDS), None)
    }

    fn add_item(&mut self, at: Point, lists: &Known, item: &Known) -> Known {
        let growth = self.make(at, 0, Kind::Growth, None);
        for &list in &self.lists(lists).objects {
            let count = self.repeats(at, &self.objects[list].scopes);
            let (known, changes) = self.objects[list].additions.entry(at).or_default();
            if count > *known {
                (*known, self.has_grown) = (if *changes < MOST_CHANGES { count } else { f64::INFINITY }, true);
                *changes += 1;
            }
            // The first item that is added moves those that the list was made with.
            let first = self.load(&list.into(), Field::Length).range.high;
            self.objects[growth].copies = self.objects[growth].copies.max(1.0 + first / 2.0);
            self.store(list, Field::Held, &growth.into());
            self.assign(at, list, Field::Items, item);
        }
        Known::default()
    }

    pub fn primitive(&mut self, at: Point, primitive: Primitive, args: &[Known]) -> Known {
        use Primitive::*;
        let [left, right] = [0, 1].map(|position| args.get(position).map_or(Range::NONE, |arg| arg.range));
        let compare = |may_be_true: bool, may_be_false: bool| {
            let is_known = !left.is_empty() && !right.is_empty();
            Range::truth(
                is_known && may_be_true,
                is_known && (may_be_false || left == Range::ALL || right == Range::ALL),
            )
        };
        let range = match primitive {
            // These are only made after the proof.
            IntegerSubtract | IntegerRemainder | IntegerShiftLeft | IntegerShiftRight => Range::ALL,
            IntegerOr | IntegerXor | IntegerAtMost => Range::ALL,
            Add | IntegerAdd => left.combine(right, |a, b| a + b),
            Subtract => left.combine(right, |a, b| a - b),
            Multiply | IntegerMultiply => left.combine(right, |a, b| a * b),
            Divide if !right.has(0.0) => left.combine(right, |a, b| a / b),
            Negate => left.map(|it| -it),
            Floor => left.map(f64::floor),
            Ceil => left.map(f64::ceil),
            Trunc => left.map(f64::trunc),
            Abs if left != Range::ALL => left.map(f64::abs).or(Range::of(left.has(0.0).then_some(0.0))),
            Abs | Sqrt | Divide | IntegerAnd | Mark => Range::ALL,
            Position if left.low >= 0.0 => return left.into(),
            Position => return right.or(Range::of([0.0])).into(),
            Least => {
                return left
                    .combine(right, f64::min)
                    .or(Range::of([right.high].into_iter().filter(|_| !right.is_empty())))
                    .into();
            }
            Less | IntegerLess => return compare(left.low < right.high, left.high >= right.low).into(),
            AtMost => return compare(left.low <= right.high, left.high > right.low).into(),
            Equal | IntegerEqual => {
                return compare(
                    left.low <= right.high && right.low <= left.high,
                    left != right || left.low != left.high,
                )
                .into();
            }
            Not => return left.map(|it| 1.0 - it).into(),
            Same => {
                // A constant object is only the same as what it can flow to. A caught record can be that of any exit.
                let constant = self.calls[at.call].outline.graph.values[self.inst(at).args[1]].constant;
                let fits = |&it: &ObjectId| it == args[1].objects[0] || self.objects[it].kind == Kind::Exception;
                let may_be = !matches!(constant, Some(Const::Static(_))) || args[0].objects.iter().any(fits);
                return Range::truth(may_be, true).into();
            }
            IsFloat | IsBoolean => return Range::truth(!left.is_empty(), true).into(),
            IsPointer | BodyReacts => return Range::truth(true, true).into(),
            ListSize => return Range::up_to(self.longest(&args[0], ShapeId::LIST)).into(),
            ListAt => return self.items(&args[0], right),
            ListPush => return self.add_item(at, &args[0], &args[1]),
            ListPut => {
                self.lists(&args[0]).objects.iter().for_each(|&list| self.assign(at, list, Field::Items, &args[2]));
                return Known::default();
            }
            GridSize => return Range::up_to(self.largest(&args[0], Object::members)).into(),
            GridRows => return Range::up_to(self.extent(&args[0], Field::Rows)).into(),
            GridColumns => return Range::up_to(self.extent(&args[0], Field::Columns)).into(),
            GridAt => Range::ALL,
            GridPut => return Known::default(),
            Unpinned => return args[0].only(|it| self.objects[it].kind != Kind::Pin),
            Kept => return self.claim(&args[0], Claim::Kept),
            Borrowed => return self.claim(&args[0], Claim::Borrowed),
            Packed => return self.claim(&args[0], Claim::Packed),
            Brief => return Known::default(),
            MostNodes => {
                self.pools.insert(at, right.high.max(0.0));
                return self.claim(&args[0], Claim::Pool);
            }
            MostTrails => {
                self.limit(at, &args[0], right.high);
                return self.claim(&args[0], Claim::Pool);
            }
            MostFrames => return self.limit(at, &Known::default(), left.high),
        };
        self.tamed(at, self.known(at.call, self.inst(at).result).range, range).into()
    }

    fn limit(&mut self, at: Point, owners: &Known, most: f64) -> Known {
        let facts = &mut self.calls[at.call].facts;
        facts.most = facts.most.max(most);
        facts.owners.add(owners);
        Known::default()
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

    /// Those of some objects that can have a slot, or all of them for another key.
    fn holders(&self, objects: &Known, key: i64) -> Known {
        let has_slot = |shape: ShapeId| {
            shape == ShapeId::LIST || self.module.shapes[shape].offset(Name::new(key as usize)).is_some()
        };
        objects.only(|it| key < 0 || self.objects[it].shape.is_some_and(has_slot))
    }

    fn note(&mut self, at: Point, holders: &Known, keys: &[i64]) {
        let Some((tracker, track)) = self.latest(at, Entry::sinew_track) else { return };
        let watchers = self.known(tracker.call, track.args[0]).clone();
        for &key in keys {
            for &holder in &self.holders(holders, key).objects {
                self.has_grown |= self.watchers.entry((holder, key)).or_default().add(&watchers);
            }
        }
        // Each evaluation replaces the dependencies of the one before, so those of the first stand for all.
        let new = watchers.only(|it| self.objects[it].scopes == self.scopes_at(tracker));
        if !new.objects.is_empty() {
            let dependency = self.make(at, 0, Kind::Dependency, None);
            self.objects[dependency].copies = (keys.len() * holders.objects.len()) as f64;
            self.store_all(&new, Field::Items, &dependency.into());
            // A dependency keeps the memory of its holder, which may be a temporary.
            let words =
                |&it: &ObjectId| if let Kind::Words(words) = self.objects[it].kind { Some(words) } else { None };
            let sizes: Vec<u64> = holders.objects.iter().filter_map(words).collect();
            if let Some(&largest) = sizes.iter().max() {
                let kept = self.make(at, 1, Kind::Words(largest), None);
                (self.objects[kept].kind, self.objects[kept].copies) = (Kind::Words(largest), sizes.len() as f64);
                self.store_all(&new, Field::Items, &kept.into());
            }
        }
    }

    fn touch(&mut self, at: Point, args: &[Known], key: i64) -> Known {
        let stale =
            args[0].objects.iter().filter_map(|&it| self.watchers.get(&(it, key))).fold(Known::default(), Known::with);
        let terminator = &self.calls[at.call].outline.graph.blocks[at.block].terminator;
        let own = self.latest(at, Entry::sinew_track).map(|(tracker, track)| self.known(tracker.call, track.args[0]));
        // Within a condition, a barrier is not followed by a test.
        if !terminator.operands().contains(&self.inst(at).result) && own.is_some_and(|own| own.clone().add(&stale)) {
            self.refuse(
                at,
                "a condition writes what another one reads, so they may never settle",
                "write it in a handler",
            );
        }
        Known { range: Range::truth(!stale.objects.is_empty(), true), ..stale }
    }

    /// A value in which each string that is not a literal has been copied.
    fn own_texts(&mut self, at: Point, part: u8, value: &Known, copies: f64) -> Known {
        let [texts, others] =
            [true, false].map(|wanted| value.only(|it| (self.objects[it].kind == Kind::Text) == wanted));
        if texts.objects.is_empty() {
            return others;
        }
        let copy = self.text(at, part, self.bytes(&texts));
        self.objects[copy].copies = self.objects[copy].copies.max(copies);
        others.with(&copy.into())
    }

    fn copy(&mut self, at: Point, original: ObjectId, mut each: impl FnMut(&mut Self, &Known) -> Known) -> Known {
        let Object { kind, shape, .. } = self.objects[original];
        let copy = self.make(at, 0, kind, shape);
        if let (Kind::Words(known), Kind::Words(words)) = (&mut self.objects[copy].kind, kind) {
            *known = words.max(*known);
        }
        for (field, value) in self.objects[original].fields.clone() {
            let value = each(self, &value);
            self.store(copy, field, &value);
        }
        copy.into()
    }

    fn carry(&mut self, at: Point, payload: &Known) -> Known {
        let mut carried = self.own_texts(at, 1, &payload.only(|it| !self.objects[it].is(Claim::Packed)), 1.0);
        for &tuple in &payload.only(|it| self.objects[it].is(Claim::Packed)).objects {
            carried.add(&self.copy(at, tuple, |it, field| {
                let (lists, length) = (it.lists(field), it.longest(field, ShapeId::LIST));
                if lists.objects.is_empty() {
                    return field.clone();
                }
                let copy = lists.objects.iter().fold(Known::default(), |all, &list| {
                    all.with(&it.copy(at, list, |it, item| it.own_texts(at, 2, item, length)))
                });
                let growth = it.make(at, 3, Kind::Growth, None);
                it.objects[growth].copies = it.objects[growth].copies.max(length);
                it.store_all(&copy, Field::Held, &growth.into());
                copy
            }));
        }
        carried
    }

    /// The objects of a payload that its receivers get as they are.
    fn uncopied(&self, payload: &Known) -> Known {
        let tuples = payload.only(|it| self.objects[it].is(Claim::Packed));
        let lists =
            tuples.objects.iter().flat_map(|&it| self.objects[it].fields.values()).fold(Known::default(), Known::with);
        let all = self.items(&lists, Range::ALL).with(payload);
        all.only(|it| self.objects[it].kind != Kind::Text && !tuples.objects.contains(&it))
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
                let trail = self.trails(at).next().expect("all code is in a trail");
                self.has_grown |= self.contexts.entry(trail).or_default().add(&args[0]);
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
