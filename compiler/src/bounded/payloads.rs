//! The copies that are made of what crosses to another trail.

use super::flow::Flow;
use super::values::*;
use crate::ir::ShapeId;

impl Flow<'_> {
    /// A value in which each string that is not a literal has been copied.
    pub fn own_texts(&mut self, at: Point, part: u8, value: &Known, copies: f64) -> Known {
        let [texts, others] =
            [true, false].map(|wanted| value.only(|it| (self.objects[it].kind == Kind::Text) == wanted));
        if texts.objects.is_empty() {
            return others;
        }
        let copy = self.text(at, part, self.bytes(&texts));
        self.objects[copy].copies = self.objects[copy].copies.max(copies);
        others.with(&copy.into())
    }

    pub fn copy(&mut self, at: Point, original: ObjectId, mut each: impl FnMut(&mut Self, &Known) -> Known) -> Known {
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

    pub fn carry(&mut self, at: Point, payload: &Known) -> Known {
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
    pub fn uncopied(&self, payload: &Known) -> Known {
        let tuples = payload.only(|it| self.objects[it].is(Claim::Packed));
        let lists =
            tuples.objects.iter().flat_map(|&it| self.objects[it].fields.values()).fold(Known::default(), Known::with);
        let all = self.items(&lists, Range::ALL).with(payload);
        all.only(|it| self.objects[it].kind != Kind::Text && !tuples.objects.contains(&it))
    }
}
