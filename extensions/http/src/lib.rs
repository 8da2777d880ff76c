//! One HTTP request and its response, without I/O: the library carries the bytes between an exchange and a socket.
//!
//! Bytes cross as *octets*: strings with a character from 0 to 255 for each.

mod exchange;
mod tls;
mod url;

use exchange::Exchange;
use sinew_bridge::{List, Reply, Str};
use std::cell::RefCell;
use std::collections::BTreeMap;
use tls::Tls;

sinew_bridge::entry_points! {
    sinew_http_locate(String, String) -> List;
    sinew_http_open(String, String, List, String, Float) -> Float;
    sinew_http_secure(Float, String, String) -> Void;
    sinew_http_output(Float) -> String;
    sinew_http_input(Float, String) -> Boolean;
    sinew_http_response(Float) -> List;
    sinew_http_close(Float) -> Void;
}

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

struct Connection {
    exchange: Exchange,
    tls: Option<Tls>,
}

thread_local! {
    static OPEN: RefCell<BTreeMap<u64, Connection>> = const { RefCell::new(BTreeMap::new()) };
}

fn bytes(octets: &str) -> Vec<u8> {
    octets.chars().map(|octet| octet as u8).collect()
}

fn octets(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

fn reply<T>(result: Result<impl Into<Reply<T>>>) -> Reply<T> {
    Reply::of(result.map_err(|error| error.to_string()))
}

fn with<T, Given: Into<Reply<T>>>(number: f64, action: impl FnOnce(&mut Connection) -> Result<Given>) -> Reply<T> {
    reply(OPEN.with_borrow_mut(|open| action(open.get_mut(&(number as u64)).ok_or("the exchange is closed")?)))
}

/// Gives the URL that a reference means, from a base unless that is empty; then its scheme, its host and its port.
#[unsafe(no_mangle)]
extern "C" fn sinew_http_locate(base: Str, reference: Str) -> Reply<List> {
    let parts = url::locate(base.text(), &bytes(reference.text()));
    reply(parts.map(|parts| parts.iter().map(String::as_str).collect::<List>()))
}

/// Gives the number of a new exchange. `headers` has each name, then its value. `limit` bounds the body of the response.
#[unsafe(no_mangle)]
extern "C" fn sinew_http_open(method: Str, url: Str, headers: List, body: Str, limit: f64) -> Reply<f64> {
    let headers: Vec<Vec<u8>> = headers.values().map(|it| bytes(it.text().unwrap_or_default())).collect();
    let exchange = Exchange::new(method.text(), url.text(), headers.as_chunks().0, &bytes(body.text()), limit as usize);
    reply(exchange.map(|exchange| {
        OPEN.with_borrow_mut(|open| {
            let number = open.last_key_value().map_or(0, |(last, _)| last + 1);
            open.insert(number, Connection { exchange, tls: None });
            number as f64
        })
    }))
}

/// Makes it go through TLS, to a host that one of the certificates in a PEM text must vouch for.
#[unsafe(no_mangle)]
extern "C" fn sinew_http_secure(number: f64, host: Str, trusted: Str) -> Reply<()> {
    with(number, |it| {
        it.tls = Some(Tls::new(host.text(), trusted.text(), &it.exchange.take_request())?);
        Ok(())
    })
}

/// What is to be sent now.
#[unsafe(no_mangle)]
extern "C" fn sinew_http_output(number: f64) -> Reply<Str> {
    with(number, |it| Ok(octets(&it.tls.as_mut().map_or_else(|| Ok(it.exchange.take_request()), Tls::output)?)))
}

/// Takes what has arrived, which is nothing at the end, and tells whether the response is whole.
#[unsafe(no_mangle)]
extern "C" fn sinew_http_input(number: f64, arrived: Str) -> Reply<bool> {
    let arrived = bytes(arrived.text());
    with(number, |it| match &mut it.tls {
        None => it.exchange.receive(&arrived, arrived.is_empty()),
        Some(tls) => {
            let (plain, has_ended) = tls.input(&arrived)?;
            it.exchange.receive(&plain, has_ended)
        }
    })
}

/// The status, the body, then the name and the value of each header.
#[unsafe(no_mangle)]
extern "C" fn sinew_http_response(number: f64) -> Reply<List> {
    with(number, |it| {
        let (head, body) = it.exchange.response().ok_or("the response is not whole")?;
        let list: List = [head.status().as_str(), &octets(body)].into_iter().collect();
        for (name, value) in head.headers() {
            list.push(name.as_str());
            list.push(octets(value.as_bytes()).as_str());
        }
        Ok(list)
    })
}

#[unsafe(no_mangle)]
extern "C" fn sinew_http_close(number: f64) -> Reply<()> {
    OPEN.with_borrow_mut(|open| open.remove(&(number as u64)));
    ().into()
}
