//! Dynamixel's protocol 2.0: `FF FF FD 00`, the id, a length, the instruction, its parameters, and a CRC.

use super::{Protocol, Start, Status};

const HEADER: [u8; 4] = [0xff, 0xff, 0xfd, 0x00];
/// Where a body has these bytes, the last is doubled, so that they never start a header.
const RESERVED: [u8; 3] = [0xff, 0xff, 0xfd];
const STUFFING: u8 = 0xfd;
const STATUS: u8 = 0x55;
const ALERT: u8 = 0x80;

pub struct Dynamixel;

fn crc(bytes: &[u8]) -> [u8; 2] {
    let shift = |crc: u16, _| if crc & 0x8000 == 0 { crc << 1 } else { (crc << 1) ^ 0x8005 };
    bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ (u16::from(byte) << 8), shift)).to_le_bytes()
}

fn stuffed(body: impl Iterator<Item = u8>) -> Vec<u8> {
    let mut sent = Vec::new();
    for byte in body {
        sent.push(byte);
        sent.extend(sent.ends_with(&RESERVED).then_some(STUFFING));
    }
    sent
}

fn unstuffed(sent: &[u8]) -> Vec<u8> {
    let is_stuffing = |at: usize| sent[at] == STUFFING && sent[..at].ends_with(&RESERVED);
    (0..sent.len()).filter(|&at| !is_stuffing(at)).map(|at| sent[at]).collect()
}

fn refusal(number: u8) -> Option<String> {
    let cause = match number {
        0 => return None,
        1 => "the instruction has failed",
        2 => "the instruction is unknown",
        3 => "the request was corrupt",
        4 => "the value is out of range",
        5 => "the value is shorter than its register",
        6 => "the value is beyond a limit",
        7 => "the register is missing, read-only, or locked while torque is on",
        _ => return Some(format!("error {number}")),
    };
    Some(cause.to_owned())
}

impl Protocol for Dynamixel {
    fn packet(&self, id: u8, instruction: u8, parameters: &[u8]) -> Vec<u8> {
        let body = stuffed([instruction].iter().chain(parameters).copied());
        let mut packet = [&HEADER[..], &[id], &(body.len() as u16 + 2).to_le_bytes(), &body].concat();
        packet.extend(crc(&packet));
        packet
    }

    fn parse(&self, bytes: &[u8]) -> Start {
        let Some(rest) = bytes.strip_prefix(&HEADER) else { return Start::Other };
        let &[id, low, high, ..] = rest else { return Start::Partial };
        let body_start = HEADER.len() + 3;
        let Some(packet) = bytes.get(..body_start + usize::from(u16::from_le_bytes([low, high]))) else {
            return Start::Partial;
        };
        let (checked, sum) = packet.split_at(packet.len() - 2);
        let Some(body) = checked.get(body_start..).filter(|_| crc(checked) == sum) else { return Start::Damaged };
        let [STATUS, error, ref data @ ..] = unstuffed(body)[..] else { return Start::Other };
        let alarm = (error & ALERT != 0).then(|| "a hardware error".to_owned());
        Start::Status(Status { id, refusal: refusal(error & !ALERT), alarm, data: data.to_vec() })
    }
}
