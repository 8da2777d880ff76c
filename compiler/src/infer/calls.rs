//! Instances, and the calls that lead to them.

use super::families::Point;
use super::solver::{Solver, Store};
use super::types::{Family, Kind, Ty, plain};
use super::{Callee, Instance, InstanceId};
use crate::ir::{Application, Function, FunctionId, Inst, Op, Value};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// Past so many instances of a function, further calls share one whose types are the union of theirs.
const BUDGET: usize = 48;
/// The same for the calls of a method of the library on one [subject](Solver::subject), unless they pass a function.
const BUDGET_OF_SUBJECT: usize = 5;

/// A function, its arguments, its client, and whether it is observed.
type Key = (FunctionId, Vec<Ty>, Option<Point>, bool);

/// Each instance is there with its [`Record::widenings`] at the time, past which the key no longer stands for it.
type Index = FxHashMap<Key, (InstanceId, u32)>;

#[derive(Clone, Default)]
struct Record {
    /// For a constructor of the library, the call that it makes an object for.
    client: Option<Point>,
    widenings: u32,
    is_shared: bool,
}

#[derive(Default)]
pub struct Calls {
    by_types: Index,
    /// The same without symbols, for the functions that do not reflect on them.
    by_plain_types: Index,
    /// By the function, the subject, the number of arguments, and whether it is observed.
    shared: FxHashMap<(FunctionId, Option<Family>, usize, bool), InstanceId>,
    counts: FxHashMap<(FunctionId, Option<Family>), usize>,
    records: SecondaryMap<InstanceId, Record>,
}

impl Calls {
    pub fn client(&self, instance: InstanceId) -> Option<Point> {
        self.records[instance].client
    }

    fn find(&self, index: &Index, key: &Key) -> Option<InstanceId> {
        index.get(key).filter(|&&(instance, widenings)| self.records[instance].widenings == widenings).map(|it| it.0)
    }
}

impl Solver<'_> {
    /// The whole program shares the library, so its budget of instances and of families grows with the program.
    pub fn library_budget(&self) -> usize {
        1024 + 16 * self.program.functions.len()
    }

    /// The instance for a closure, a `this` and arguments of these types.
    pub fn instance(
        &mut self,
        function: FunctionId,
        mut arguments: Vec<Ty>,
        client: Option<Point>,
        is_observed: bool,
    ) -> InstanceId {
        let code = &self.program.functions[function];
        let fixed = 2 + self.program.signatures[function].declared;
        for (index, ty) in arguments.iter_mut().enumerate() {
            *ty = self.types.settled(*ty);
            if index < fixed && self.users[function][code.params()[index]].is_empty() {
                *ty = Ty::plain(plain::VOID);
            } else if !code.is_library && self.types.has(*ty, plain::BOOLEAN) {
                *ty = self.types.union(*ty, Ty::plain(plain::BOOLEAN));
            }
        }
        let key = (function, arguments, client, is_observed);
        if let Some(instance) = self.calls.find(&self.calls.by_types, &key) {
            return instance;
        }
        let plain_key = (self.reflects && !self.program.signatures[function].takes_names)
            .then(|| (function, key.1.iter().map(|&ty| self.types.without_symbols(ty)).collect(), client, is_observed));
        let alike = plain_key.as_ref().and_then(|key| self.calls.find(&self.calls.by_plain_types, key));
        let instance = alike.or_else(|| self.outgrown(&key)).unwrap_or_else(|| self.within_budget(&key));
        self.pass(instance, &key.1);
        let entry = (instance, self.calls.records[instance].widenings);
        self.calls.by_types.insert(key, entry);
        self.calls.by_plain_types.extend(plain_key.map(|key| (key, entry)));
        instance
    }

    /// The instance that only this call has used, while its arguments were narrower. It grows with them.
    fn outgrown(&mut self, (function, arguments, client, is_observed): &Key) -> Option<InstanceId> {
        let instance = self.callers.own_callees().find(|&id| {
            let (instance, record) = (&self.instances[id], &self.calls.records[id]);
            (instance.function, instance.is_observed, instance.arguments.len(), record.client, record.is_shared)
                == (*function, *is_observed, arguments.len(), *client, false)
                && instance.arguments.iter().zip(arguments).all(|(&old, &new)| self.types.union(old, new) == new)
        })?;
        self.calls.records[instance].widenings += 1;
        Some(instance)
    }

    /// The object or the list that a method of the library works on, if it is of one family and not a class.
    pub fn subject(&self, function: FunctionId, this: Ty) -> Option<Family> {
        let &[family] = self.types.families(this) else { return None };
        let is_one_instance = self.types.bits(this) == 0 && self.families[family].constant.is_none();
        (is_one_instance && self.program.functions[function].is_library).then_some(family)
    }

    fn within_budget(&mut self, &(function, ref arguments, client, is_observed): &Key) -> InstanceId {
        let budget = if self.program.functions[function].is_library { self.library_budget() } else { BUDGET };
        let is_code = |&ty: &Ty| !self.families_of(ty, |kind| matches!(kind, Kind::Closure(_))).is_empty();
        let subject = self.subject(function, arguments[1]).filter(|_| !arguments[2..].iter().any(is_code));
        let mut is_over = |subject, budget| {
            let count = self.calls.counts.entry((function, subject)).or_default();
            *count += 1;
            (*count > budget).then_some((function, subject, arguments.len(), is_observed))
        };
        let crowd = subject.and_then(|_| is_over(subject, BUDGET_OF_SUBJECT)).or_else(|| is_over(None, budget));
        if let Some(&shared) = crowd.and_then(|crowd| self.calls.shared.get(&crowd)) {
            return shared;
        }
        let (instance, is_shared) = (self.new_instance(function, arguments.len(), is_observed), crowd.is_some());
        self.calls.records[instance] = Record { client: client.filter(|_| !is_shared), widenings: 0, is_shared };
        self.calls.shared.extend(crowd.map(|crowd| (crowd, instance)));
        instance
    }

    fn new_instance(&mut self, function: FunctionId, count: usize, is_observed: bool) -> InstanceId {
        let constants = self.program.functions[function].values.values();
        let values = constants
            .map(|value| value.constant.map_or(Ty::NONE, |constant| self.type_of_constant(constant)))
            .collect();
        let (locals, reached, decisions) = Default::default();
        let arguments = vec![Ty::NONE; count];
        let instance = self.instances.push(Instance {
            function,
            arguments,
            is_observed,
            result: Ty::NONE,
            values,
            locals,
            reached,
            decisions,
        });
        self.reach(instance, Function::ENTRY, 0);
        instance
    }

    fn pass(&mut self, instance: InstanceId, arguments: &[Ty]) {
        let function = self.instances[instance].function;
        let (params, fixed) =
            (self.program.functions[function].params(), 2 + self.program.signatures[function].declared);
        for (known, &ty) in self.instances[instance].arguments.iter_mut().zip(arguments) {
            *known = self.types.union(*known, ty);
        }
        for (index, &param) in params[..fixed].iter().enumerate() {
            self.widen(instance, param, arguments.get(index).copied().unwrap_or(Ty::plain(plain::VOID)));
        }
        if let Some(&rest) = params.get(fixed) {
            let list = self.family_at((instance, rest), Kind::List, None);
            for (index, &ty) in arguments.iter().enumerate().skip(fixed) {
                self.write(Store::Extra(instance, index), ty);
                self.write(Store::Contents(list), ty);
            }
            let list = self.types.one(list);
            self.widen(instance, rest, list);
        }
    }

    /// The types of a call's arguments, with those that a rest parameter stands for.
    pub fn argument_types(&mut self, arguments: &[Value], spreads: bool) -> Vec<Ty> {
        let mut types: Vec<Ty> = arguments.iter().map(|&argument| self.type_of(argument)).collect();
        if spreads {
            let Instance { function, arguments, .. } = &self.instances[self.task.instance];
            let extras = 2 + self.program.signatures[*function].declared..arguments.len();
            types.pop();
            types.extend(extras.map(|index| self.read(Store::Extra(self.task.instance, index))));
        }
        types
    }

    /// Calls a closure, and adds what it gives to `result`.
    pub fn call(&mut self, inst: &Inst, closure: Family, this: Ty, arguments: &[Ty], result: &mut Ty) -> Callee {
        let Kind::Closure(function) = self.families[closure].kind else { unreachable!("only closures are called") };
        let (signature, code) = (self.program.signatures[function], &self.program.functions[function]);
        let instance = (signature.required..=signature.most_arguments()).contains(&arguments.len()).then(|| {
            let is_constructor = code.is_library
                && [".new", ".$new", ".$newDetached", ".clone"]
                    .iter()
                    .any(|end| self.program.tables[code.name].ends_with(end));
            let makes_container =
                is_constructor && self.types.families(this).iter().any(|&family| self.is_container_class(family));
            let client = makes_container
                .then(|| self.calls.client(self.task.instance).unwrap_or((self.task.instance, inst.result)));
            let all = [&[self.types.one(closure), this], arguments].concat();
            let is_observed = self.instances[self.task.instance].is_observed
                || matches!(inst.op, Op::Call(Application { observes: true, .. }));
            let instance = self.instance(function, all, client, is_observed);
            self.note_call(instance);
            let given = self.read(Store::Result(instance));
            *result = self.types.union(*result, given);
            instance
        });
        Callee { function: closure, instance }
    }
}
