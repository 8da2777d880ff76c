//! What a program has declared of the world outside it: functions of C, inputs and outputs, and messages of ROS.

use super::{FunctionId, Name, ids};
use crate::abi::c::Scalar;
use cranelift_entity::PrimaryMap;
use std::path::PathBuf;

ids! {
    ForeignId,
}

#[derive(Clone, Default)]
pub struct Boundary {
    pub foreigns: PrimaryMap<ForeignId, Foreign>,
    pub ports: Vec<Port>,
    /// The name of each output, then those of its values, with spaces between them.
    pub outputs: Vec<String>,
    pub messages: Vec<MessageType>,
}

#[derive(Clone)]
pub struct Foreign {
    pub symbol: String,
    pub params: Vec<Scalar>,
    pub result: Option<Scalar>,
    /// As it is written after `from`.
    pub library: Option<String>,
    /// The folder of the file that declares it, and its place there.
    pub folder: PathBuf,
    pub place: String,
}

#[derive(Clone)]
pub struct Port {
    pub is_input: bool,
    pub name: String,
    /// The name and the type of each value. Any type that JSON cannot spell is `Object`.
    pub values: Vec<(String, &'static str)>,
}

#[derive(Clone)]
pub struct MessageType {
    pub name: String,
    pub fields: Vec<Name>,
    /// Gives a message that has arrived.
    pub reader: FunctionId,
    /// Takes a message to send, as its last argument.
    pub writer: FunctionId,
}
