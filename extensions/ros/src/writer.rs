//! A writer of a topic. What it has been given is still delivered after it is closed, or the program has ended.

use crate::bell::Bell;
use crate::cdr;
use crate::layout::Item;
use crate::participant::{Member, Participant};
use crate::payload::{Payload, Unchanged};
use rustdds::no_key::DataWriter;
use rustdds::policy::ResourceLimits;
use rustdds::{GUID, QosPolicyBuilder, RTPSEntity, SampleIdentity, Timestamp, Topic, WriteOptionsBuilder};
use sinew_bridge::driver::{Attempt, Field, Request, Stop};
use std::io::{Error, Result};
use std::pin::pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, Waker};

/// RustDDS keeps what a reliable reader has not acknowledged, whatever the depth, and holds up writing at so many. At 1 kHz,
/// they outlast the lease of a reader that has died.
const WINDOW: i32 = 1 << 15;

pub type Sink = DataWriter<Payload, Unchanged>;

pub struct Writer {
    sink: Arc<Sink>,
    member: Weak<Member>,
    layout: Item,
    bell: Arc<Bell>,
}

impl Writer {
    pub fn new(participant: &Participant, topic: &Topic, layout: Item, bell: Arc<Bell>) -> Result<Self> {
        let limits = ResourceLimits { max_samples: WINDOW, max_instances: 1, max_samples_per_instance: WINDOW };
        let window = QosPolicyBuilder::new().resource_limits(limits).build();
        let sink = Arc::new(participant.publisher.create_datawriter_no_key(topic, Some(window)).map_err(Error::other)?);
        Ok(Self { member: participant.enlist(&sink), sink, layout, bell })
    }

    pub fn guid(&self) -> GUID {
        self.sink.guid()
    }

    /// The arguments are who is answered, or is to be, and the number of the request. It gives the message's own number.
    pub fn write(&self, request: &Request, tape: impl Iterator<Item = Option<Field>>) -> Attempt {
        let payload = Payload { bytes: cdr::encode(&self.layout, tape)?.into(), is_big_endian: false };
        let related = request.bytes(0).try_into().ok().map(|guid| SampleIdentity {
            writer_guid: GUID::from_bytes(guid),
            sequence_number: (request.number(1) as i64).into(),
        });
        let options =
            WriteOptionsBuilder::new().source_timestamp(Timestamp::now()).related_sample_identity_opt(related);
        self.bell.is_heard(request);
        let waker = Waker::from(self.bell.clone());
        match pin!(self.sink.async_write_with_options(payload, options.build())).poll(&mut Context::from_waker(&waker))
        {
            Poll::Ready(Ok(written)) => Ok(vec![(i64::from(written.sequence_number) as f64).into()]),
            Poll::Ready(Err(error)) => Err(Error::other(error.to_string()).into()),
            Poll::Pending => Err(Stop::Reading),
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.member.upgrade().inspect(|member| member.retire(self.sink.clone()));
    }
}
