//! A reader of a topic, which keeps the latest messages that the program has not taken.

use crate::bell::Bell;
use crate::cdr;
use crate::layout::Item;
use crate::participant::{Participant, Quality};
use crate::payload::{Payload, Unchanged};
use rustdds::no_key::{DeserializedCacheChange, SimpleDataReader};
use rustdds::{GUID, Topic};
use sinew_bridge::driver::{Attempt, Request, Stop};
use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{Error, ErrorKind, Result};
use std::sync::Arc;

/// RustDDS keeps fewer than this beyond the depth, so only a flood is left unfinished by fetching so many more.
const SLACK: usize = 256;

pub struct Reader {
    source: SimpleDataReader<Payload, Unchanged>,
    layout: Item,
    depth: usize,
    queue: RefCell<VecDeque<DeserializedCacheChange<Payload>>>,
    bell: Arc<Bell>,
}

impl Reader {
    pub fn new(
        participant: &Participant,
        topic: &Topic,
        quality: Quality,
        layout: Item,
        bell: Arc<Bell>,
    ) -> Result<Self> {
        let source = participant.subscriber.create_simple_datareader_no_key(topic, None).map_err(Error::other)?;
        let reader = Self { source, layout, depth: quality.depth, queue: RefCell::default(), bell };
        // The readers of a participant share a cache, which may hold what was sent before this one existed.
        if !quality.is_durable && participant.has_read_before(topic) {
            _ = reader.fetch();
            reader.queue.take();
        }
        reader.bell.ring();
        Ok(reader)
    }

    pub fn guid(&self) -> GUID {
        self.source.guid()
    }

    fn fetch(&self) -> Result<()> {
        let mut queue = self.queue.borrow_mut();
        for _ in 0..self.depth + SLACK {
            let taken = self.source.try_take_one().map_err(|error| Error::new(ErrorKind::InvalidData, error))?;
            let Some(message) = taken else { break };
            if queue.len() == self.depth {
                queue.pop_front();
            }
            queue.push_back(message);
        }
        Ok(())
    }

    /// Gives one message for each turn of the reactor: who is to be answered and with which number, the number that it
    /// answers itself, then its tape. The argument says whether waiting keeps the program alive.
    pub fn take(&self, request: &Request) -> Attempt {
        let wait = if request.number(0) == 0.0 { Stop::IdleReading } else { Stop::Reading };
        if !self.bell.is_heard(request) {
            return Err(wait);
        }
        self.source.drain_read_notifications();
        self.source.set_waker(Some(self.bell.clone().into()));
        self.fetch().inspect_err(|_| self.bell.ring())?;
        let mut queue = self.queue.borrow_mut();
        let is_full = queue.len() == self.depth;
        let message = queue.pop_front().ok_or(wait)?;
        if is_full || !queue.is_empty() {
            self.bell.ring();
        }
        let related = message.related_sample_identity().filter(|it| it.writer_guid != GUID::GUID_UNKNOWN);
        let asker = related.map_or(message.writer_guid, |it| it.writer_guid).to_bytes().to_vec();
        let numbers = [Some(message.sequence_number), related.map(|it| it.sequence_number)];
        let numbers = numbers.map(|number| (number.map_or(0, i64::from) as f64).into());
        let tape = cdr::decode(&self.layout, &message.sample.bytes, message.sample.is_big_endian)?;
        Ok([asker.into()].into_iter().chain(numbers).chain(tape).collect())
    }
}
