//! The protocol of Feetech's STS and SCS servos: `FF FF`, the id, a length, the instruction, its parameters, and a sum.
//! A reply has the servo's alarms in place of the instruction.

use super::{Protocol, Start, Status};

const HEADER: [u8; 2] = [0xff, 0xff];

pub struct Feetech;

fn checksum(bytes: &[u8]) -> u8 {
    !bytes.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte))
}

fn alarm(bits: u8) -> Option<String> {
    let name = |bit| match bit {
        0 => "a wrong voltage".to_owned(),
        1 => "a fault of its angle sensor".to_owned(),
        2 => "overheating".to_owned(),
        3 => "too much current".to_owned(),
        5 => "overload".to_owned(),
        _ => format!("error bit {bit}"),
    };
    (bits != 0).then(|| (0..8).filter(|bit| bits & (1 << bit) != 0).map(name).collect::<Vec<_>>().join(" and "))
}

impl Protocol for Feetech {
    fn packet(&self, id: u8, instruction: u8, parameters: &[u8]) -> Vec<u8> {
        let body = [&[id, (parameters.len() + 2) as u8, instruction], parameters].concat();
        [&HEADER[..], &body, &[checksum(&body)]].concat()
    }

    fn parse(&self, bytes: &[u8]) -> Start {
        let Some(rest) = bytes.strip_prefix(&HEADER).filter(|rest| !rest.starts_with(&[0xff])) else {
            return Start::Other;
        };
        let Some(packet) = rest.get(1).and_then(|&length| rest.get(..2 + usize::from(length))) else {
            return Start::Partial;
        };
        match *packet {
            [id, _, bits, ref data @ .., sum] if sum == checksum(&packet[..packet.len() - 1]) => {
                Start::Status(Status { id, refusal: None, alarm: alarm(bits), data: data.to_vec() })
            }
            _ => Start::Damaged,
        }
    }
}
