//! The controller of `tests/soak` runs for a week on the virtual clock, and needs no more memory then than after a day.

#[path = "../support/mod.rs"]
mod support;

use support::{Folder, root, succeed};

const ROUNDS_A_DAY: i64 = 24 * 60;
/// What may be gained on the median day, and in the whole week. The least that a round could leak is 16 bytes, or 22 KiB a
/// day. When the collector runs decides whether a table doubles once more, and which pages are touched.
const SLACK: [(&str, i64, i64); 3] =
    [("live", 4 << 10, 32 << 10), ("malloc", 4 << 10, 256 << 10), ("resident", 512 << 10, 3 << 20)];

/// An order every five minutes, and a low battery for a part of each hour.
fn scenario(days: i64) -> String {
    let order = |minute| format!("{minute}min ORDER \"room {}\" [{minute}, {{\"kg\": \"{minute}\"}}]\n", minute % 7);
    let battery = |minute| format!("{minute}min 7s BATTERY {}\n", 99 - minute % 60 * 17 / 10);
    (0..days * 24 * 60).step_by(5).map(|minute| order(minute) + &battery(minute)).collect()
}

/// The kinds of memory that grow from the end of the first day to that of the last, and all that has been measured.
fn growth(level: &str, days: i64, arguments: &[&str]) -> (Vec<&'static str>, String) {
    let folder = Folder::with(&[("scenario", &scenario(days))]);
    let mut command = folder.sinew();
    command.arg("run").arg(root().join("compiler/tests/soak/week.u")).env_remove("SINEW_STRESS_COLLECTOR");
    command.args([level, "--clock=virtual", "--inputs=scenario", "--", &days.to_string()]).args(arguments);
    // What glibc keeps for reuse would count as in use.
    let printed = succeed(command.env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0"));
    let lines: Vec<&str> = printed.lines().filter_map(|line| line.strip_prefix("day ")).collect();
    let report = format!("rounds, rooms, and bytes that are live, from malloc and resident:\n{}", lines.join("\n"));
    println!("{report}");
    let numbers =
        |day: i64| Vec::<i64>::from_iter(lines[day as usize - 1].split(' ').map(|it| it.parse().expect("a number")));
    let (first, last) = (numbers(1), numbers(days));
    assert!(last[0] >= days * ROUNDS_A_DAY && last[1] == 7 && first.iter().all(|&it| it > 0), "{report}");
    let grown = SLACK.into_iter().zip(2..).filter(|&((_, daily, in_all), column)| {
        let mut gains = Vec::from_iter((1..days).map(|day| numbers(day + 1)[column] - numbers(day)[column]));
        gains.sort_unstable();
        gains[(gains.len() - 1) / 2] > daily || last[column] - first[column] > in_all
    });
    (grown.map(|((kind, ..), _)| kind).collect(), report)
}

fn assert_flat(level: &str, days: i64) {
    let (grown, report) = growth(level, days, &[]);
    assert!(grown.is_empty(), "{grown:?} grew\n{report}");
}

#[test]
fn memory_is_flat_when_optimised() {
    assert_flat("-O2", 7);
}

/// A day takes it thirty times as long.
#[test]
fn memory_is_flat_when_not_optimised() {
    assert_flat("-O0", 3);
}

#[test]
fn a_leak_of_a_few_bytes_a_round_shows_within_a_day() {
    let (grown, report) = growth("-O2", 2, &["leak"]);
    assert!(grown.starts_with(&["live", "malloc"]), "{report}");
}
