//! TCP and UDP sockets. A connection, once made, is a stream.
//!
//! An address is two fields: a host in numbers, and a port.

use super::handle::{Handle, Interest};
use super::tasks::{self, Kind};
use super::{Attempt, Fields, Request, Stop, answer, field, streams};
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;
use socket2::{Domain, SockRef, Socket, Type};
use std::ffi::CString;
use std::io::{Error, ErrorKind, Result};
use std::mem::MaybeUninit;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, Shutdown, SocketAddr, ToSocketAddrs};
use std::os::fd::OwnedFd;

const BACKLOG: i32 = 4096;

fn spell(address: SocketAddr) -> Fields {
    let host = match address {
        SocketAddr::V6(it) if it.scope_id() != 0 => format!("{}%{}", it.ip(), it.scope_id()),
        _ => address.ip().to_canonical().to_string(),
    };
    vec![field(host), field(address.port())]
}

fn spell_raw(address: socket2::SockAddr) -> Fields {
    address.as_socket().map(spell).unwrap_or_default()
}

fn address(request: &Request, position: usize) -> Result<SocketAddr> {
    let (host, port) = (request.text(position), request.text(position + 1));
    let spelt = if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") };
    spelt.parse().map_err(Error::other)
}

/// The port of a service such as `http`.
fn service(name: &str) -> Result<u16> {
    let name = CString::new(name)?;
    // SAFETY: all zeroes are valid hints. Each result is then an IPv4 address, and is read before it is freed.
    unsafe {
        let (hints, mut found) =
            (libc::addrinfo { ai_family: libc::AF_INET, ..std::mem::zeroed() }, std::ptr::null_mut());
        if libc::getaddrinfo(std::ptr::null(), name.as_ptr(), &hints, &mut found) != 0 {
            return Err(Error::other("there is no such service"));
        }
        let port = (*(*found).ai_addr.cast::<libc::sockaddr_in>()).sin_port;
        libc::freeaddrinfo(found);
        Ok(u16::from_be(port))
    }
}

/// The addresses that need no name server.
fn known_hosts(host: &str) -> Option<Vec<IpAddr>> {
    match host {
        "" => Some(vec![Ipv4Addr::UNSPECIFIED.into()]),
        "localhost" => Some(vec![Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()]),
        _ => host.parse().ok().map(|address| vec![address]),
    }
}

fn look_up(host: &str, port: &str) -> Result<Fields> {
    let port = match port.parse() {
        Ok(port) => port,
        Err(_) if port.is_empty() || port.parse::<f64>().is_ok() => {
            return Err(Error::other("a port is a whole number from 0 to 65535"));
        }
        Err(_) => service(port)?,
    };
    let addresses: Vec<SocketAddr> = match known_hosts(host) {
        Some(hosts) => hosts.into_iter().map(|host| (host, port).into()).collect(),
        None => (host, port).to_socket_addrs()?.collect(),
    };
    Ok(addresses.into_iter().flat_map(spell).collect())
}

fn resolve(request: &Request) -> Attempt {
    let (host, port) = (request.text(0).to_owned(), request.text(1).to_owned());
    if known_hosts(&host).is_some() && port.parse::<f64>().is_ok() {
        return Ok(look_up(&host, &port)?);
    }
    tasks::attempt(&request.handle, Kind::Remote, move || look_up(&host, &port), |_, fields| Ok(fields))
}

fn new_socket(address: SocketAddr, kind: Type) -> Result<Socket> {
    Socket::new(Domain::for_address(address), kind.nonblocking(), None)
}

/// Gives the socket's own address.
fn attach(handle: &Handle, socket: Socket) -> Attempt {
    let local = socket.local_addr()?;
    handle.attach(OwnedFd::from(socket).into())?;
    Ok(spell_raw(local))
}

/// What a call that would block makes of the attempt.
fn or_wait<T>(outcome: Result<T>, interest: Interest) -> std::result::Result<T, Stop> {
    outcome.map_err(|error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::Interrupted => Stop::Wait(interest),
        _ => error.into(),
    })
}

fn dial(request: &Request) -> Attempt {
    let peer = address(request, 0)?;
    let socket = new_socket(peer, Type::STREAM)?;
    socket.set_tcp_nodelay(true)?;
    match socket.connect(&peer.into()) {
        Err(error) if error.raw_os_error() != Some(libc::EINPROGRESS) => Err(error.into()),
        _ => attach(&request.handle, socket),
    }
}

fn listen(request: &Request) -> Attempt {
    let local = address(request, 0)?;
    let socket = new_socket(local, Type::STREAM)?;
    socket.set_reuse_address(true)?;
    socket.bind(&local.into())?;
    socket.listen(BACKLOG)?;
    attach(&request.handle, socket)
}

fn bind(request: &Request) -> Attempt {
    let local = address(request, 0)?;
    let socket = new_socket(local, Type::DGRAM)?;
    socket.bind(&local.into())?;
    attach(&request.handle, socket)
}

/// Gives the connection to another handle. Its results are the two addresses, our own first.
fn accept(request: &Request, listener: &Socket) -> Attempt {
    streams::check_readable(&request.handle)?;
    let (socket, peer) = match listener.accept4(libc::SOCK_CLOEXEC | libc::SOCK_NONBLOCK) {
        Err(error) if error.kind() == ErrorKind::ConnectionAborted => return Err(Stop::Wait(Interest::Reading)),
        accepted => or_wait(accepted, Interest::Reading)?,
    };
    socket.set_tcp_nodelay(true)?;
    Ok([attach(&*request.other_handle(0)?, socket)?, spell_raw(peer)].concat())
}

/// Gives a datagram, and the address of its sender.
fn receive(handle: &Handle, socket: &Socket) -> Attempt {
    streams::check_readable(handle)?;
    let mut buffer = [MaybeUninit::uninit(); streams::PIECE_BYTES];
    let (count, sender) = or_wait(socket.recv_from(&mut buffer), Interest::Reading)?;
    // SAFETY: the kernel has written so many bytes.
    let datagram = unsafe { buffer[..count].assume_init_ref() }.to_vec();
    Ok([vec![datagram], spell_raw(sender)].concat())
}

fn send(request: &Request, socket: &Socket) -> Attempt {
    let (bytes, mut outbox) = (request.bytes(0), request.handle.outbox.borrow_mut());
    outbox.check_turn()?;
    or_wait(socket.send_to(&bytes, &address(request, 1)?.into()), Interest::Writing)?;
    outbox.count_write(bytes.len());
    Ok(Vec::new())
}

fn use_socket(request: &Request) -> Attempt {
    let file = request.handle.file()?;
    let (socket, done) = (SockRef::from(&*file), |outcome: Result<()>| Ok(outcome.map(|()| Vec::new())?));
    match request.operation.text() {
        "connected" => match (socket.peer_addr(), socket.take_error()?) {
            (_, Some(error)) => Err(error.into()),
            (Ok(peer), None) => Ok([spell_raw(socket.local_addr()?), spell_raw(peer)].concat()),
            (Err(_), None) => Err(Stop::Wait(Interest::Writing)),
        },
        "accept" => accept(request, &socket),
        "shut" => done(socket.shutdown(Shutdown::Write)),
        "receive" => receive(&request.handle, &socket),
        "send" => send(request, &socket),
        "allow broadcast" => done(socket.set_broadcast(true)),
        _ => request.unknown(),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_socket(token: Value, operation: Str, arguments: List) -> List {
    answer(token, operation, arguments, |request| match request.operation.text() {
        "resolve" => resolve(request),
        "dial" => dial(request),
        "listen" => listen(request),
        "bind" => bind(request),
        _ => use_socket(request),
    })
}
