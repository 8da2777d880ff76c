//! What the primitives give, and what the library claims through them.

use super::flow::Flow;
use super::values::*;
use crate::ir::*;

impl Flow<'_> {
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

    pub fn limit(&mut self, at: Point, owners: &Known, most: f64) -> Known {
        let facts = &mut self.calls[at.call].facts;
        facts.most = facts.most.max(most);
        facts.owners.add(owners);
        Known::default()
    }

    pub fn claim(&mut self, objects: &Known, claim: Claim) -> Known {
        for &object in &objects.objects {
            if !self.objects[object].is(claim) && self.objects[object].kind != Kind::Pin {
                self.objects[object].claims.push(claim);
                self.has_grown = true;
            }
        }
        Known::default()
    }
}
