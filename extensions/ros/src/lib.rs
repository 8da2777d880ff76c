//! The DDS of ROS 2 for Sinew programs: participants, and readers and writers of messages whose layout the compiler has
//! worked out. Services, actions and the graph of nodes are made of those, in `std/ros*.u`.

mod bell;
mod cdr;
mod layout;
mod matches;
mod names;
mod participant;
mod payload;
mod reader;
mod writer;

use participant::{Participant, Quality};
use reader::Reader;
use sinew_bridge::driver::{Attempt, Field, Request, drive};
use sinew_bridge::{List, Reply, Str, Value};
use std::io::{Error, Result};
use std::time::{SystemTime, UNIX_EPOCH};
use writer::Writer;

sinew_bridge::entry_points! {
    sinew_ros_drive(Value, String, List) -> List;
}

#[unsafe(no_mangle)]
extern "C" fn sinew_ros_drive(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, attempt)
}

/// The numbers and strings of a message, from a position on. Any other value is `None`.
fn tape(request: &Request, from: usize) -> impl Iterator<Item = Option<Field>> {
    request.arguments().skip(from).map(|it| it.number().map(Field::Number).or_else(|| it.bytes().map(Field::Bytes)))
}

/// Takes the domain, which is negative if the environment says it; the name; the namespace; and the command line.
fn open_node(request: &Request) -> Result<Vec<Field>> {
    let words: Vec<String> = (3..request.arguments().len()).map(|position| request.text(position)).collect();
    let names = names::Scope::new(&request.text(1), &request.text(2), &words).map_err(Error::other)?;
    let fields = [names.node.as_str(), &names.namespace].map(Field::from);
    let participant = Participant::join(request.number(0), names)?;
    let guid = participant.guid().to_bytes().to_vec().into();
    request.keep(participant);
    Ok([&fields[..], &[guid]].concat())
}

/// Takes the node's token, the names in DDS of the topic and of the type, the layout, and the quality of service.
fn open_endpoint(request: &Request) -> Result<Vec<Field>> {
    let (participant, layout) = (request.kept_by::<Participant>(0)?, layout::parse(&request.text(3))?);
    let quality = Quality::new(request.number(4) != 0.0, request.number(5) != 0.0, request.number(6))?;
    let topic = participant.topic(request.text(1), request.text(2), quality)?;
    let bell = bell::Bell::of(request)?;
    let guid = if request.operation() == "reader" {
        let reader = Reader::new(&participant, &topic, quality, layout, bell)?;
        (reader.guid(), request.keep(reader)).0
    } else {
        let writer = Writer::new(&participant, &topic, layout, bell)?;
        (writer.guid(), request.keep(writer)).0
    };
    Ok(vec![guid.to_bytes().to_vec().into()])
}

fn random_identifier() -> Result<Vec<u8>> {
    let mut bytes = vec![0; 16];
    // SAFETY: the buffer has that length.
    let count = unsafe { libc::getrandom(bytes.as_mut_ptr().cast(), bytes.len(), 0) };
    if count < 0 { Err(Error::last_os_error()) } else { Ok(bytes) }
}

fn attempt(request: &Request) -> Attempt {
    Ok(match request.operation() {
        "node" => open_node(request)?,
        "resolve" => {
            vec![request.kept::<Participant>()?.names.resolve(&request.text(0)).map_err(Error::other)?.as_str().into()]
        }
        "reader" | "writer" => open_endpoint(request)?,
        "take" => request.kept::<Reader>()?.take(request)?,
        "write" => request.kept::<Writer>()?.write(request, tape(request, 2))?,
        "watch" => {
            let watch = request.kept_by::<Participant>(0)?.watch(&request.bytes(1), bell::Bell::of(request)?);
            (request.keep(watch), Vec::new()).1
        }
        "peers" => request.kept::<matches::Watch>()?.peers(request)?,
        "complete" => {
            let layout = layout::parse(&request.text(0))?;
            cdr::decode(&layout, &cdr::encode(&layout, tape(request, 1))?, false)?
        }
        "identifier" => vec![random_identifier()?.into()],
        "now" => {
            let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
            vec![(now.as_secs() as f64).into(), f64::from(now.subsec_nanos()).into()]
        }
        _ => return request.unknown(),
    })
}
