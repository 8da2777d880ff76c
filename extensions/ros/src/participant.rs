//! A node as a member of a domain. It has threads of its own, and leaves in good order when it is closed or the program ends.

use crate::bell::Bell;
use crate::matches::{Matches, Watch};
use crate::names::Scope;
use crate::writer::Sink;
use futures_channel::oneshot;
use futures_util::StreamExt;
use rustdds::policy::{Durability, History, Reliability};
use rustdds::{DomainParticipant, DomainParticipantBuilder, DomainParticipantStatusEvent as Event, GUID, Publisher};
use rustdds::{
    QosPolicies, QosPolicyBuilder, RTPSEntity, StatusEvented, Subscriber, Topic, TopicDescription, TopicKind,
};
use std::cell::RefCell;
use std::collections::HashSet;
use std::io::{Error, Result};
use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// The ports of a higher one do not exist.
const LAST_DOMAIN: u16 = 232;
const DEEPEST_QUEUE: f64 = 1e6;
/// How long what has been written is offered to a reader that does not acknowledge it.
const FAREWELL: Duration = Duration::from_millis(500);
/// Time for the thread of DDS to send what nobody acknowledges.
const MOMENT: Duration = Duration::from_millis(10);

static MEMBERS: Mutex<Vec<Arc<Member>>> = Mutex::new(Vec::new());
/// The threads that see off what has been closed.
static PARTINGS: Mutex<Vec<JoinHandle<()>>> = Mutex::new(Vec::new());

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone, Copy)]
pub struct Quality {
    is_reliable: bool,
    pub is_durable: bool,
    pub depth: usize,
}

impl Quality {
    pub fn new(is_reliable: bool, is_durable: bool, depth: f64) -> Result<Self> {
        match (1.0..=DEEPEST_QUEUE).contains(&depth) {
            true => Ok(Self { is_reliable, is_durable, depth: depth as usize }),
            false => Err(Error::other(format!("expected a depth from 1 to {DEEPEST_QUEUE}, given {depth}"))),
        }
    }

    fn policies(self) -> QosPolicies {
        let reliable = Reliability::Reliable { max_blocking_time: rustdds::Duration::from_millis(100) };
        QosPolicyBuilder::new()
            .reliability(if self.is_reliable { reliable } else { Reliability::BestEffort })
            .durability(if self.is_durable { Durability::TransientLocal } else { Durability::Volatile })
            .history(History::KeepLast { depth: self.depth as i32 })
            .build()
    }
}

/// Threads that start meanwhile take no signals, which are meant to end the reactor's sleep.
fn without_signals<T>(start: impl FnOnce() -> T) -> T {
    // SAFETY: the sets are initialised before they are read.
    unsafe {
        let (mut all, mut usual) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut usual);
        let started = start();
        libc::pthread_sigmask(libc::SIG_SETMASK, &usual, std::ptr::null_mut());
        started
    }
}

fn part(work: impl FnOnce() + Send + 'static) {
    let mut partings = locked(&PARTINGS);
    partings.retain(|thread| !thread.is_finished());
    partings.extend(without_signals(|| std::thread::Builder::new().spawn(work)).ok());
}

fn flush(sinks: &[Arc<Sink>]) {
    let end = Instant::now() + FAREWELL;
    std::thread::sleep(MOMENT);
    for sink in sinks {
        // A reader that is not there to acknowledge it is past helping.
        _ = sink.wait_for_acknowledgments(end.saturating_duration_since(Instant::now()));
    }
}

extern "C" fn leave_all() {
    std::mem::take(&mut *locked(&MEMBERS)).into_iter().for_each(|member| part(move || member.leave()));
    std::mem::take(&mut *locked(&PARTINGS)).into_iter().for_each(|thread| _ = thread.join());
}

/// A participant, the thread that follows its matches, and what stops that.
type Joined = (DomainParticipant, JoinHandle<()>, oneshot::Sender<()>);

/// What must outlive the program's handles.
pub struct Member {
    dds: Mutex<Option<Joined>>,
    sinks: Mutex<Vec<Weak<Sink>>>,
}

impl Member {
    pub fn retire(&self, sink: Arc<Sink>) {
        part(move || flush(&[sink]));
    }

    fn leave(&self) {
        let sinks: Vec<_> = locked(&self.sinks).iter().filter_map(Weak::upgrade).collect();
        flush(&sinks);
        if let Some((dds, follower, stop)) = locked(&self.dds).take() {
            drop((stop, sinks));
            _ = follower.join();
            drop(dds);
        }
    }
}

fn domain(given: f64) -> Result<u16> {
    let (origin, text) = match std::env::var("ROS_DOMAIN_ID") {
        _ if given >= 0.0 => ("the domain", given.to_string()),
        Ok(text) if !text.is_empty() => ("ROS_DOMAIN_ID", text),
        _ => return Ok(0),
    };
    let number = text.parse().ok().filter(|&number| number <= LAST_DOMAIN);
    number.ok_or_else(|| Error::other(format!("{origin} must be from 0 to {LAST_DOMAIN}, not \"{text}\"")))
}

fn is_confined_to_this_machine() -> bool {
    let is = |name, value| std::env::var(name).is_ok_and(|it| it == value);
    is("ROS_LOCALHOST_ONLY", "1") || ["LOCALHOST", "OFF"].into_iter().any(|it| is("ROS_AUTOMATIC_DISCOVERY_RANGE", it))
}

/// Runs until `stop` is dropped.
fn follow(dds: DomainParticipant, matches: &Matches, stop: oneshot::Receiver<()>) {
    let listener = dds.status_listener();
    for event in futures_executor::block_on_stream(listener.as_async_status_stream().take_until(stop)) {
        matches.note(&event);
        let topic = match event {
            Event::RemoteWriterQosIncompatible { remote_writer: peer, .. } => dds
                .discovered_writers()
                .into_iter()
                .map(|it| it.publication_topic_data)
                .find(|it| it.key == peer)
                .map(|it| it.topic_name),
            Event::RemoteReaderQosIncompatible { remote_reader: peer, .. } => dds
                .discovered_readers()
                .into_iter()
                .map(|it| it.subscription_topic_data)
                .find(|it| it.key() == peer)
                .map(|it| it.topic_name),
            _ => None,
        };
        if let Some(topic) = topic.as_ref().and_then(|it| it.strip_prefix("rt")) {
            let warning = format!(
                "warning: a subscription asks for a quality of service that a publisher does not offer: {topic}\n"
            );
            _ = std::io::Write::write_all(&mut std::io::stderr(), warning.as_bytes());
        }
    }
}

pub struct Participant {
    pub names: Scope,
    pub publisher: Publisher,
    pub subscriber: Subscriber,
    guid: GUID,
    member: Arc<Member>,
    matches: Matches,
    topics_read: RefCell<HashSet<String>>,
}

impl Participant {
    pub fn join(given_domain: f64, names: Scope) -> Result<Self> {
        static AT_EXIT: Once = Once::new();
        let mut builder = DomainParticipantBuilder::new(domain(given_domain)?);
        if is_confined_to_this_machine() {
            builder = builder.with_only_networks([Ipv4Addr::LOCALHOST]);
        }
        let dds = without_signals(|| builder.build()).map_err(Error::other)?;
        let (matches, (stop, stopped), none) = (Matches::default(), oneshot::channel(), QosPolicies::qos_none());
        let (publisher, subscriber) = (dds.create_publisher(&none), dds.create_subscriber(&none));
        let (publisher, subscriber) = (publisher.map_err(Error::other)?, subscriber.map_err(Error::other)?);
        let (guid, followed, noted) = (dds.guid(), dds.clone(), matches.clone());
        let follower =
            without_signals(|| std::thread::Builder::new().spawn(move || follow(followed, &noted, stopped)))?;
        let member = Arc::new(Member { dds: Some((dds, follower, stop)).into(), sinks: Mutex::default() });
        locked(&MEMBERS).push(member.clone());
        // SAFETY: the function takes nothing, and cannot unwind.
        AT_EXIT.call_once(|| _ = unsafe { libc::atexit(leave_all) });
        Ok(Self { names, publisher, subscriber, guid, member, matches, topics_read: RefCell::default() })
    }

    pub fn guid(&self) -> GUID {
        self.guid
    }

    pub fn topic(&self, name: String, type_name: String, quality: Quality) -> Result<Topic> {
        let dds = locked(&self.member.dds);
        let (dds, ..) = dds.as_ref().ok_or_else(|| Error::other("it is closed"))?;
        dds.create_topic(name, type_name, &quality.policies(), TopicKind::NoKey).map_err(Error::other)
    }

    /// Notes that it now has.
    pub fn has_read_before(&self, topic: &Topic) -> bool {
        !self.topics_read.borrow_mut().insert(topic.name())
    }

    pub fn enlist(&self, sink: &Arc<Sink>) -> Weak<Member> {
        let mut sinks = locked(&self.member.sinks);
        sinks.retain(|it| it.strong_count() > 0);
        sinks.push(Arc::downgrade(sink));
        Arc::downgrade(&self.member)
    }

    pub fn watch(&self, endpoint: &[u8], bell: Arc<Bell>) -> Watch {
        self.matches.watch(GUID::from_bytes(endpoint.try_into().unwrap_or_default()), bell)
    }
}

impl Drop for Participant {
    fn drop(&mut self) {
        locked(&MEMBERS).retain(|member| !Arc::ptr_eq(member, &self.member));
        let member = self.member.clone();
        part(move || member.leave());
    }
}
