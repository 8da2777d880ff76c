//! The environment variables of the program and its children.
//!
//! Changes are kept here, since the C library's own table cannot safely be changed while another thread looks up a name.

use super::{Attempt, Request, answer, refusal};
use crate::memory::Global;
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::process::Command;

static CHANGES: Global<RefCell<BTreeMap<OsString, Option<OsString>>>> = Global::new(RefCell::new(BTreeMap::new()));

pub fn pass_to(command: &mut Command) {
    for (name, value) in CHANGES.borrow().iter() {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
}

pub fn check_name(name: &OsString) -> Result<(), super::Stop> {
    let bytes = name.as_encoded_bytes();
    if bytes.is_empty() || bytes.contains(&b'=') || bytes.contains(&0) {
        return refusal(format!("{name:?} cannot be the name of a variable"));
    }
    Ok(())
}

fn attempt(request: &Request) -> Attempt {
    let (name, mut changes) = (request.name(0), CHANGES.borrow_mut());
    match request.operation.text() {
        "get" => {
            let value = changes.get(&name).cloned().unwrap_or_else(|| std::env::var_os(name));
            Ok(value.map(OsString::into_vec).into_iter().collect())
        }
        "names" => {
            let mut all: BTreeMap<_, _> = std::env::vars_os().map(|(name, value)| (name, Some(value))).collect();
            all.extend(changes.clone());
            Ok(all.into_iter().filter_map(|(name, value)| value.map(|_| name.into_vec())).collect())
        }
        "set" if request.text(1).contains('\0') => refusal("a value cannot hold a zero byte"),
        operation @ ("set" | "erase") => {
            check_name(&name)?;
            changes.insert(name, (operation == "set").then(|| request.name(1)));
            Ok(Vec::new())
        }
        _ => request.unknown(),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_environment(token: Value, operation: Str, arguments: List) -> List {
    answer(token, operation, arguments, attempt)
}
