//! The bytes of a message, as RustDDS is to carry them.

use rustdds::RepresentationIdentifier;
use rustdds::bytes::Bytes;
use rustdds::no_key::{Decode, DefaultDecoder, DeserializerAdapter, SerializerAdapter};
use std::convert::Infallible;

pub struct Payload {
    pub bytes: Bytes,
    pub is_big_endian: bool,
}

#[derive(Clone)]
pub struct Unchanged;

impl SerializerAdapter<Payload> for Unchanged {
    type Error = Infallible;

    fn output_encoding() -> RepresentationIdentifier {
        RepresentationIdentifier::CDR_LE
    }

    fn to_bytes(payload: &Payload) -> Result<Bytes, Infallible> {
        Ok(payload.bytes.clone())
    }
}

impl DeserializerAdapter<Payload> for Unchanged {
    type Error = Infallible;
    type Decoded = Payload;

    fn supported_encodings() -> &'static [RepresentationIdentifier] {
        &[RepresentationIdentifier::CDR_LE, RepresentationIdentifier::CDR_BE]
    }

    fn transform_decoded(payload: Payload) -> Payload {
        payload
    }
}

impl DefaultDecoder<Payload> for Unchanged {
    type Decoder = Self;
    const DECODER: Self = Self;
}

impl Decode<'_, Payload> for Unchanged {
    type Error = Infallible;

    fn decode_bytes(self, bytes: &[u8], encoding: RepresentationIdentifier) -> Result<Payload, Infallible> {
        Ok(Payload {
            bytes: Bytes::copy_from_slice(bytes),
            is_big_endian: encoding == RepresentationIdentifier::CDR_BE,
        })
    }
}
