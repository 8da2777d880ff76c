//! `sinew targets`: the machines, and what each still lacks.

use super::outputs::print;
use crate::Error;
use sinew::link::{self, target::Target};

pub fn list() -> Result<(), Error> {
    let describe = |target: Target| {
        let lacks = [target.check_linker(), link::runtime::check(target)].into_iter().filter_map(Result::err);
        let lacks: String = lacks.map(|lack| format!("  - {lack}\n")).collect();
        let (state, kind) = (
            if lacks.is_empty() { "ready" } else { "not ready" },
            if target.is_host() { "this machine" } else { "static" },
        );
        format!("{:<28} {state} ({kind})\n{lacks}", target.triple)
    };
    print(Target::ALL.map(describe).concat().as_bytes())
}
