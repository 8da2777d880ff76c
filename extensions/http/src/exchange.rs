//! A request as bytes, and bytes as a response.

use crate::Result;
use ureq_proto::BodyMode;
use ureq_proto::client::state::{RecvBody, RecvResponse};
use ureq_proto::client::{Call, RecvResponseResult, SendRequestResult};
use ureq_proto::http::{HeaderName, HeaderValue, Method, Request, Response, header};

/// The most bytes of a head, or of the line that starts a chunk.
const LONGEST_HEAD: usize = 256 << 10;
pub const CUT_SHORT: &str = "the connection ended before the response did";

enum Stage {
    Head(Call<RecvResponse>),
    Body(Call<RecvBody>),
    Whole,
}

pub struct Exchange {
    request: Vec<u8>,
    stage: Stage,
    /// What has arrived and makes no sense yet.
    pending: Vec<u8>,
    head: Option<Response<()>>,
    body: Vec<u8>,
    limit: usize,
}

fn describe(method: &str, url: &str, headers: &[[Vec<u8>; 2]], size: usize) -> Result<Request<()>> {
    let mut request = Request::builder().method(method).uri(url).body(())?;
    let has_body = size > 0 || matches!(*request.method(), Method::POST | Method::PUT | Method::PATCH);
    let all = request.headers_mut();
    for [name, value] in headers {
        let refuse = |problem| format!("the header {:?} {problem}", String::from_utf8_lossy(name));
        let name = HeaderName::from_bytes(name).map_err(|_| refuse("has an invalid name"))?;
        if [header::CONTENT_LENGTH, header::TRANSFER_ENCODING, header::EXPECT].contains(&name) {
            return Err(refuse("cannot be set").into());
        }
        all.append(name, HeaderValue::from_bytes(value).map_err(|_| refuse("has an invalid value"))?);
    }
    all.extend(has_body.then(|| (header::CONTENT_LENGTH, size.into())));
    for (name, value) in [(header::CONNECTION, "close"), (header::USER_AGENT, "sinew"), (header::ACCEPT, "*/*")] {
        all.entry(name).or_insert(HeaderValue::from_static(value));
    }
    Ok(request)
}

impl Exchange {
    pub fn new(method: &str, url: &str, headers: &[[Vec<u8>; 2]], body: &[u8], limit: usize) -> Result<Self> {
        let mut call = Call::new(describe(method, url, headers, body.len())?)?;
        call.allow_non_standard_methods(true);
        if !body.is_empty() {
            call.force_send_body();
        }
        let (mut call, mut request) = (call.proceed(), vec![0; LONGEST_HEAD]);
        let size = call.write(&mut request)?;
        request.truncate(size);
        request.extend_from_slice(body);
        let call = match call.proceed()? {
            Some(SendRequestResult::RecvResponse(call)) => Some(call),
            Some(SendRequestResult::SendBody(mut call)) => {
                call.consume_direct_write(body.len())?;
                call.proceed()
            }
            _ => None,
        };
        let stage = Stage::Head(call.ok_or("the headers of the request are too long")?);
        Ok(Self { request, stage, pending: Vec::new(), head: None, body: Vec::new(), limit })
    }

    pub fn take_request(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.request)
    }

    pub fn response(&self) -> Option<(&Response<()>, &[u8])> {
        self.head.as_ref().filter(|_| matches!(self.stage, Stage::Whole)).map(|head| (head, &self.body[..]))
    }

    /// Tells whether the response is whole.
    pub fn receive(&mut self, bytes: &[u8], has_ended: bool) -> Result<bool> {
        self.pending.extend_from_slice(bytes);
        while self.advance()? {}
        match &self.stage {
            Stage::Whole => {}
            Stage::Body(call) if has_ended && call.can_proceed() => self.stage = Stage::Whole,
            _ if has_ended => return Err(CUT_SHORT.into()),
            _ if self.pending.len() > LONGEST_HEAD => return Err("the head of the response is too long".into()),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Tells whether it has made use of anything.
    fn advance(&mut self) -> Result<bool> {
        let invalid = |error| format!("the response is not valid HTTP ({error})");
        let (used, announced);
        (self.stage, used, announced) = match std::mem::replace(&mut self.stage, Stage::Whole) {
            Stage::Head(mut call) => match call.try_response(&self.pending, false).map_err(invalid)? {
                (used, None) => (Stage::Head(call), used, 0),
                (used, head) => {
                    self.head = head;
                    match call.proceed() {
                        Some(RecvResponseResult::RecvBody(call)) => {
                            let size = if let BodyMode::LengthDelimited(size) = call.body_mode() { size } else { 0 };
                            (Stage::Body(call), used, size)
                        }
                        _ => (Stage::Whole, used, 0),
                    }
                }
            },
            Stage::Body(mut call) => {
                let before = self.body.len();
                self.body.resize(before + self.pending.len(), 0);
                let (used, made) = call.read(&self.pending, &mut self.body[before..]).map_err(invalid)?;
                self.body.truncate(before + made);
                let is_whole = call.can_proceed() && call.body_mode() != BodyMode::CloseDelimited;
                (if is_whole { Stage::Whole } else { Stage::Body(call) }, used, 0)
            }
            Stage::Whole => return Ok(false),
        };
        self.pending.drain(..used);
        if announced.max(self.body.len() as u64) > self.limit as u64 {
            return Err(format!("the body is larger than {} bytes", self.limit).into());
        }
        Ok(used > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The body, or the error, when a response arrives in pieces of a size and the connection then ends.
    fn fetch(response: &str, piece: usize) -> String {
        let mut exchange = Exchange::new("GET", "http://robot/", &[], &[], 10).expect("a valid request");
        for bytes in response.as_bytes().chunks(piece).chain([&[][..]]) {
            match exchange.receive(bytes, bytes.is_empty()) {
                Ok(false) => {}
                Ok(true) => break,
                Err(error) => return error.to_string(),
            }
        }
        String::from_utf8_lossy(exchange.response().expect("a response").1).into_owned()
    }

    #[test]
    fn a_response_may_be_cut_anywhere() {
        let chunked = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
        let too_large = "the body is larger than 10 bytes";
        for (response, expected) in [
            ("HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nabc", "ab"),
            ("HTTP/1.0 200 OK\r\n\r\nabc", "abc"),
            ("HTTP/1.1 204 No Content\r\n\r\n", ""),
            (&format!("{chunked}2;x=y\r\nab\r\n1\r\nc\r\n0\r\nLate: yes\r\n\r\n"), "abc"),
            (&format!("{chunked}2\r\nab\r\n"), CUT_SHORT),
            ("HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nab", CUT_SHORT),
            ("", CUT_SHORT),
            (&format!("{chunked}b\r\n0123456789a\r\n0\r\n\r\n"), too_large),
            ("HTTP/1.1 200 OK\r\nContent-Length: 11\r\n\r\n", too_large),
        ] {
            for piece in 1..=response.len().max(1) {
                assert_eq!(fetch(response, piece), expected, "{response:?} in pieces of {piece}");
            }
        }
    }
}
