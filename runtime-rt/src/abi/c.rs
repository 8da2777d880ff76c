//! The numbers of C, which a program holds as floats. An address is an `I64`.

/// The library numbers them in this order.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    pub const ALL: [Self; 10] =
        [Self::I8, Self::U8, Self::I16, Self::U16, Self::I32, Self::U32, Self::I64, Self::U64, Self::F32, Self::F64];

    /// Its size, which is also its alignment on every target.
    pub fn bytes(self) -> u64 {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    pub fn is_unsigned(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64)
    }
}

/// The most parameters of a function.
pub const MOST_PARAMETERS: usize = 16;

/// A library's functions, with this before their names. `open` is generated, and gives the program to `start`.
pub const HOST_PREFIX: &str = "sinew_host_";
pub const HOST_FUNCTIONS: [&str; 6] = ["open", "post", "advance", "next_deadline", "descriptor", "stop"];

/// What those give, if not an exit status.
pub const RUNNING: i32 = -1;
pub const MISUSE: i32 = -2;
pub const INVALID: i32 = -3;
pub const FULL: i32 = -4;

/// What a host's value is, as its header numbers them.
pub mod kind {
    pub const NUMBER: i32 = 0;
    pub const INTEGER: i32 = 1;
    pub const BOOLEAN: i32 = 2;
    pub const TEXT: i32 = 3;
    /// These three are JSON.
    pub const ANY: i32 = 4;
    pub const LIST: i32 = 5;
    pub const DICTIONARY: i32 = 6;
}
