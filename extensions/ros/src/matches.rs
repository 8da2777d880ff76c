//! Which readers and writers each of a participant's own has been matched with.

use crate::bell::Bell;
use rustdds::{DomainParticipantStatusEvent as Event, GUID};
use sinew_bridge::driver::{Attempt, Request, Stop};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

#[derive(Default)]
struct Peers {
    all: BTreeSet<GUID>,
    /// Counts the changes.
    version: u32,
    bells: Vec<Weak<Bell>>,
}

#[derive(Clone, Default)]
pub struct Matches(Arc<Mutex<BTreeMap<GUID, Peers>>>);

impl Peers {
    fn change(&mut self, edit: impl FnOnce(&mut BTreeSet<GUID>)) {
        let before = self.all.len();
        edit(&mut self.all);
        if self.all.len() != before {
            self.version = self.version.wrapping_add(1);
            self.bells.retain(|bell| bell.upgrade().inspect(|bell| bell.ring()).is_some());
        }
    }
}

impl Matches {
    fn table(&self) -> MutexGuard<'_, BTreeMap<GUID, Peers>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn lose(&self, is_lost: impl Fn(&GUID) -> bool) {
        let mut table = self.table();
        table.retain(|own, _| !is_lost(own));
        table.values_mut().for_each(|peers| peers.change(|all| all.retain(|peer| !is_lost(peer))));
    }

    pub fn note(&self, event: &Event) {
        match *event {
            Event::RemoteReaderMatched { local_writer: own, remote_reader: peer }
            | Event::RemoteWriterMatched { local_reader: own, remote_writer: peer } => {
                self.table().entry(own).or_default().change(|all| _ = all.insert(peer));
            }
            Event::ReaderLost { guid, .. } | Event::WriterLost { guid, .. } => self.lose(|it| *it == guid),
            Event::ParticipantLost { id, .. } => self.lose(|it| it.prefix == id),
            _ => {}
        }
    }

    pub fn watch(&self, own: GUID, bell: Arc<Bell>) -> Watch {
        self.table().entry(own).or_default().bells.push(Arc::downgrade(&bell));
        Watch { matches: self.clone(), own, bell }
    }
}

pub struct Watch {
    matches: Matches,
    own: GUID,
    bell: Arc<Bell>,
}

impl Watch {
    /// Waits for a version other than its argument. It gives that, then the peers.
    pub fn peers(&self, request: &Request) -> Attempt {
        self.bell.is_heard(request);
        let mut table = self.matches.table();
        let peers = table.entry(self.own).or_default();
        if f64::from(peers.version) == request.number(0) {
            return Err(Stop::Reading);
        }
        let all = peers.all.iter().map(|peer| peer.to_bytes().to_vec().into());
        Ok([f64::from(peers.version).into()].into_iter().chain(all).collect())
    }
}
