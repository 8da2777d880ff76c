//! Servos behind a pseudo-terminal. Each is a table of registers, and is at its goal at once if its torque is on.

use crate::rig::Pty;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};
use std::thread::JoinHandle;

pub const FEETECH_ALARMS: usize = 65;
const DYNAMIXEL_HEADER: [u8; 4] = [0xff, 0xff, 0xfd, 0];
const X_MODEL: u16 = 1030;
/// In steps, either way.
const X_LIMIT: i32 = 10_000;

type Tables = Mutex<BTreeMap<u8, [u8; 256]>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Series {
    X,
    Sts,
    Scs,
}

/// For a body that is already stuffed. The CRC is the remainder of a long division.
pub fn dynamixel_packet(id: u8, body: &[u8]) -> Vec<u8> {
    let packet = [&DYNAMIXEL_HEADER[..], &[id, body.len() as u8 + 2, 0], body].concat();
    let bits = packet.iter().chain(&[0, 0]).flat_map(|byte| (0..8).rev().map(move |bit| u32::from(byte >> bit & 1)));
    let crc = bits.fold(0, |rest, bit| (rest << 1 | bit) ^ if rest & 0x8000 == 0 { 0 } else { 0x18005 });
    [&packet, &crc.to_le_bytes()[..2]].concat()
}

impl Series {
    /// The addresses of the torque, the goal and the position.
    fn registers(self) -> [usize; 3] {
        if self == Self::X { [64, 116, 132] } else { [40, 42, 56] }
    }

    fn steps(self, bytes: &[u8]) -> i32 {
        match (self, bytes) {
            (Self::X, &[a, b, c, d]) => i32::from_le_bytes([a, b, c, d]),
            (Self::Sts, &[low, high]) => {
                i32::from_le_bytes([low, high & 0x7f, 0, 0]) * if high < 0x80 { 1 } else { -1 }
            }
            (Self::Scs, &[high, low]) => i32::from_le_bytes([low, high, 0, 0]),
            _ => panic!("{bytes:?} is no position"),
        }
    }

    fn packet(self, id: u8, body: &[u8]) -> Vec<u8> {
        let length = body.len() as u8 + 1;
        let sum = body.iter().chain(&[id, length]).map(|&byte| u32::from(byte)).sum::<u32>();
        if self == Self::X {
            dynamixel_packet(id, body)
        } else {
            [&[0xff, 0xff, id, length], body, &[!sum as u8]].concat()
        }
    }

    /// The id, the instruction, the address, and the rest of the parameters.
    fn receive(self, pty: &Pty) -> (u8, u8, usize, Vec<u8>) {
        let (header, field) = if self == Self::X { (4, 2) } else { (2, 1) };
        let head = pty.receive(header + 1 + field);
        let (id, tail) = (head[header], pty.receive(head[header + 1].into()));
        let body = &tail[..tail.len() - field];
        assert_eq!([&head[..], &tail].concat(), self.packet(id, body));
        (id, body[0], body.get(1).map_or(0, |&address| address.into()), body.get(1 + field..).unwrap_or(&[]).to_vec())
    }

    /// Gives Dynamixel's number of an error.
    fn write(self, table: &mut [u8], address: usize, bytes: &[u8]) -> u8 {
        let ([torque, goal, position], size) = (self.registers(), if self == Self::X { 4 } else { 2 });
        if self == Self::X && address == goal && self.steps(bytes).abs() > X_LIMIT {
            return 6;
        } else if self == Self::X && address == torque && table[torque] == 0 {
            table.copy_within(position..position + size, goal);
        }
        table[address..][..bytes.len()].copy_from_slice(bytes);
        if table[torque] == 1 {
            table.copy_within(goal..goal + size, position);
        }
        0
    }

    fn serve(self, pty: &Pty, tables: &Weak<Tables>) -> Vec<String> {
        let mut writes = Vec::new();
        while let Some(tables) = tables.upgrade() {
            if !pty.has_bytes(20) {
                continue;
            }
            let (id, instruction, address, rest) = self.receive(pty);
            assert!(!pty.has_bytes(0), "a request has come before the reply to the last");
            let mut tables = tables.lock().expect("the tables");
            let Some(table) = tables.get_mut(&id) else { continue };
            let (error, data) = match instruction {
                1 => (0, table[..if self == Self::X { 3 } else { 0 }].to_vec()),
                2 => (0, table[address..][..rest[0].into()].to_vec()),
                3 => (self.write(table, address, &rest), Vec::new()),
                8 if self == Self::X => (0, Vec::new()),
                _ => panic!("there is no instruction {instruction}"),
            };
            if (instruction, error) == (3, 0) {
                writes.push(match self.registers() {
                    [torque, ..] if address == torque => format!("{id} torque {}", rest[0]),
                    [_, goal, _] if address == goal => format!("{id} goal {}", self.steps(&rest)),
                    _ => format!("{id} {address} {rest:?}"),
                });
            }
            let status = if self == Self::X { vec![0x55, error] } else { vec![table[FEETECH_ALARMS]] };
            pty.send(self.packet(id, &[status, data].concat()));
        }
        writes
    }
}

pub struct Mock {
    pub path: String,
    /// The thread ends when they are dropped.
    tables: Arc<Tables>,
    thread: JoinHandle<Vec<String>>,
}

impl Mock {
    /// Takes the id and the position of each servo.
    pub fn new(series: Series, servos: &[(u8, u16)]) -> Self {
        let tables = Arc::new(Mutex::new(servos.iter().map(|&(id, _)| (id, [0; 256])).collect()));
        let (pty, shared) = (Pty::new(), Arc::downgrade(&tables));
        let mock =
            Self { path: pty.path.clone(), tables, thread: std::thread::spawn(move || series.serve(&pty, &shared)) };
        for &(id, steps) in servos {
            let position = if series == Series::Scs { steps.to_be_bytes() } else { steps.to_le_bytes() };
            mock.set(id, 0, &X_MODEL.to_le_bytes());
            mock.set(id, series.registers()[2], &position);
        }
        mock
    }

    pub fn set(&self, id: u8, address: usize, bytes: &[u8]) {
        let mut tables = self.tables.lock().expect("the tables");
        tables.get_mut(&id).expect("a servo")[address..][..bytes.len()].copy_from_slice(bytes);
    }

    /// The writes that the servos have taken, such as `1 goal 2048`.
    pub fn finish(self) -> Vec<String> {
        drop(self.tables);
        self.thread.join().expect("every request was well-formed")
    }
}
