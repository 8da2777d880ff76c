//! The calendar and time zones.
//!
//! A date travels as three values: whole seconds since 1970 in UTC, microseconds after those, and its [`zone`].

mod reading;

use jiff::civil::DateTime;
use jiff::fmt::{strtime, temporal};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp, ZonedDateTime};
use sinew_bridge::{List, Reply, Str};
use std::sync::OnceLock;

sinew_bridge::entry_points! {
    sinew_date_now(Boolean, Float) -> List;
    sinew_date_read(String, String) -> List;
    sinew_date_read_as(String, String, String) -> List;
    sinew_date_fields(Float, Float, String) -> List;
    sinew_date_with(Float, Float, String, List) -> List;
    sinew_date_format(Float, Float, String, String) -> String;
}

type Result<T> = std::result::Result<T, String>;

/// The machine's for "", or else an offset such as `+02:00`, or a name in its database.
fn zone(name: &str) -> Result<TimeZone> {
    match name {
        "" => Ok(TimeZone::try_system().unwrap_or(TimeZone::UTC)),
        "UTC" => Ok(TimeZone::UTC),
        _ => temporal::DateTimeParser::new().parse_time_zone(name).map_err(|_| {
            format!("unknown time zone {name:?}: expected \"UTC\", an offset such as \"+02:00\", or a name in /usr/share/zoneinfo")
        }),
    }
}

fn zoned(seconds: f64, microseconds: f64, name: Str) -> Result<ZonedDateTime> {
    let instant = Timestamp::new(seconds as i64, microseconds as i32 * 1000).map_err(|error| error.to_string())?;
    Ok(instant.to_zoned_datetime(zone(name.text())?))
}

fn parts(instant: Timestamp, zone: &str) -> List {
    let microseconds = instant.as_nanosecond().div_euclid(1000);
    let list: List = [microseconds.div_euclid(1_000_000), microseconds.rem_euclid(1_000_000)]
        .map(|it| it as f64)
        .into_iter()
        .collect();
    list.push(zone);
    list
}

/// When clocks in a zone show a time. If they do so twice, it is the first time, unless `offset` is that of the second.
fn instant_of(shown: DateTime, zone: &TimeZone, offset: Option<jiff::tz::Offset>) -> Result<Timestamp> {
    let candidates = zone.to_ambiguous_timestamp(shown);
    match candidates.offset() {
        AmbiguousOffset::Gap { .. } => {
            return Err(format!("the clocks skip {} in this time zone", shown.strftime("%F %T")));
        }
        AmbiguousOffset::Fold { after, .. } if Some(after) == offset => candidates.later(),
        _ => candidates.earlier(),
    }
    .map_err(|error| error.to_string())
}

/// The date at which the virtual clock stood at 0.
fn virtual_origin(elapsed: SignedDuration) -> Result<Timestamp> {
    match std::env::var("SINEW_DATE").ok().filter(|text| !text.is_empty()) {
        Some(text) => reading::read(&text, "").map(|date| date.0).map_err(|problem| format!("SINEW_DATE: {problem}")),
        None => Timestamp::now().checked_sub(elapsed).map_err(|error| error.to_string()),
    }
}

#[unsafe(no_mangle)]
extern "C" fn sinew_date_now(is_virtual: bool, time: f64) -> Reply<List> {
    static ORIGIN: OnceLock<Result<Timestamp>> = OnceLock::new();
    if !is_virtual {
        return parts(Timestamp::now(), "").into();
    }
    let elapsed = SignedDuration::from_micros((time * 1e6).round() as i64);
    let origin = ORIGIN.get_or_init(|| virtual_origin(elapsed)).clone();
    Reply::of(origin.and_then(|origin| Ok(parts(origin.checked_add(elapsed).map_err(|error| error.to_string())?, ""))))
}

#[unsafe(no_mangle)]
extern "C" fn sinew_date_read(text: Str, zone: Str) -> Reply<List> {
    let date = reading::read(text.text(), zone.text());
    Reply::of(date.map(|(instant, zone)| parts(instant, &zone)).map_err(|problem| format!("new: {problem}")))
}

#[unsafe(no_mangle)]
extern "C" fn sinew_date_read_as(text: Str, format: Str, zone: Str) -> Reply<List> {
    let date = reading::read_as(text.text(), format.text(), zone.text());
    Reply::of(date.map(|(instant, zone)| parts(instant, &zone)).map_err(|problem| format!("parse: {problem}")))
}

/// The seven [`FIELDS`], the day of the week, the day of the year, and the seconds ahead of UTC.
#[unsafe(no_mangle)]
extern "C" fn sinew_date_fields(seconds: f64, microseconds: f64, zone: Str) -> Reply<List> {
    Reply::of(zoned(seconds, microseconds, zone).map(|date| {
        let small = [date.month(), date.day(), date.hour(), date.minute(), date.second()].map(f64::from);
        let weekday = date.weekday().to_monday_one_offset();
        let others = [microseconds, weekday.into(), date.day_of_year().into(), date.offset().seconds().into()];
        [f64::from(date.year())].into_iter().chain(small).chain(others).collect::<List>()
    }))
}

/// With their least and greatest values.
const FIELDS: [(&str, i32, i32); 7] = [
    ("year", 1, 9998),
    ("month", 1, 12),
    ("day", 1, 31),
    ("hour", 0, 23),
    ("minute", 0, 59),
    ("second", 0, 59),
    ("microsecond", 0, 999_999),
];

fn shown(fields: [f64; 7]) -> Result<DateTime> {
    for (value, (name, least, most)) in fields.into_iter().zip(FIELDS) {
        if value.fract() != 0.0 || value < least.into() || value > most.into() {
            return Err(format!("the {name} is a whole number from {least} to {most}, not {value}"));
        }
    }
    let (year, [_, month, day, hour, minute, second, _]) = (fields[0] as i16, fields.map(|it| it as i8));
    DateTime::new(year, month, day, hour, minute, second, fields[6] as i32 * 1000)
        .map_err(|_| format!("{year:04}-{month:02} has no day {day}"))
}

/// The date that has these [`FIELDS`] in the same zone.
#[unsafe(no_mangle)]
extern "C" fn sinew_date_with(seconds: f64, microseconds: f64, zone: Str, fields: List) -> Reply<List> {
    let mut given = fields.values().map(|field| field.number().unwrap_or(f64::NAN));
    let fields = std::array::from_fn(|_| given.next().unwrap_or_default());
    let date = zoned(seconds, microseconds, zone);
    let changed = date.and_then(|date| instant_of(shown(fields)?, date.time_zone(), Some(date.offset())));
    Reply::of(changed.map(|instant| parts(instant, zone.text())).map_err(|problem| format!("invalid date: {problem}")))
}

#[unsafe(no_mangle)]
extern "C" fn sinew_date_format(seconds: f64, microseconds: f64, zone: Str, format: Str) -> Reply<Str> {
    let date = zoned(seconds, microseconds, zone);
    Reply::of(date.and_then(|date| strtime::format(format.text(), &date).map_err(|error| format!("format: {error}"))))
}
