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

/// A function, its arguments, its client, and whether it is observed.
type Key = (FunctionId, Vec<Ty>, Option<Point>, bool);

#[derive(Default)]
pub struct Calls {
    by_types: FxHashMap<Key, InstanceId>,
    /// The same without symbols, for the functions that do not reflect on them.
    by_plain_types: FxHashMap<Key, InstanceId>,
    shared: FxHashMap<(FunctionId, usize, bool), InstanceId>,
    counts: SecondaryMap<FunctionId, usize>,
    clients: FxHashMap<InstanceId, Point>,
}

impl Calls {
    /// For a constructor of the library, the call that it makes an object for.
    pub fn client(&self, instance: InstanceId) -> Option<Point> {
        self.clients.get(&instance).copied()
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
        if let Some(&instance) = self.calls.by_types.get(&key) {
            return instance;
        }
        let plain_key = (self.reflects && !self.program.signatures[function].takes_names)
            .then(|| (function, key.1.iter().map(|&ty| self.types.without_symbols(ty)).collect(), client, is_observed));
        let alike = plain_key.as_ref().and_then(|key| self.calls.by_plain_types.get(key).copied());
        self.calls.counts[function] += usize::from(alike.is_none());
        let count = key.1.len();
        let instance = if let Some(alike) = alike {
            alike
        } else if self.calls.counts[function] <= if code.is_library { self.library_budget() } else { BUDGET } {
            let instance = self.new_instance(function, count, is_observed);
            self.calls.clients.extend(client.map(|client| (instance, client)));
            instance
        } else {
            let shared = self
                .calls
                .shared
                .get(&(function, count, is_observed))
                .copied()
                .unwrap_or_else(|| self.new_instance(function, count, is_observed));
            *self.calls.shared.entry((function, count, is_observed)).or_insert(shared)
        };
        self.pass(instance, &key.1);
        self.calls.by_types.insert(key, instance);
        self.calls.by_plain_types.extend(plain_key.map(|key| (key, instance)));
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
            let given = self.read(Store::Result(instance));
            *result = self.types.union(*result, given);
            instance
        });
        Callee { function: closure, instance }
    }
}
