//! Dates from text. Each function gives the instant and its zone, which is `default_zone` unless the text has one.

use crate::{Result, instant_of, shown, zone};
use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::{Pieces, PiecesOffset};
use jiff::fmt::{rfc2822, strtime};
use jiff::tz::Offset;

fn name_of(offset: Offset) -> String {
    let (sign, size) = (if offset.is_negative() { '-' } else { '+' }, offset.seconds().abs());
    match (size / 3600, size / 60 % 60, size % 60) {
        (0, 0, 0) => "UTC".to_owned(),
        (hours, minutes, 0) => format!("{sign}{hours:02}:{minutes:02}"),
        (hours, minutes, seconds) => format!("{sign}{hours:02}:{minutes:02}:{seconds:02}"),
    }
}

/// An offset says when it is. It also names the zone, unless `name` does.
fn place(shown: DateTime, offset: Option<Offset>, name: &str) -> Result<(Timestamp, String)> {
    let zone = zone(name)?;
    let Some(offset) = offset else { return Ok((instant_of(shown, &zone, None)?, name.to_owned())) };
    let instant = offset.to_timestamp(shown).map_err(|error| error.to_string())?;
    Ok((instant, if name.is_empty() { name_of(offset) } else { name.to_owned() }))
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The fields of urbiscript's spelling, `2003-Oct-10 20:10:50.637`, whose time may stop early and has `:` or `.` anywhere.
fn loose_fields(text: &str) -> Option<[f64; 7]> {
    let (day, time) = text.split_once(' ').unwrap_or((text, "0"));
    let number = |text: &str| text.parse::<f64>().ok().filter(|_| is_number(text));
    let [year, month, day] = day.split(['-', '/']).collect::<Vec<_>>().try_into().ok()?;
    let named = |format| Some(f64::from(Date::strptime(format, format!("2000 {month} 1")).ok()?.month()));
    let month = number(month).or_else(|| named("%Y %b %d")).or_else(|| named("%Y %B %d"))?;
    // With a year of two digits, nothing says which field is which.
    let mut fields = [number(year).filter(|_| year.len() == 4)?, month, number(day)?, 0.0, 0.0, 0.0, 0.0];
    for (index, part) in (3..).zip(time.split([':', '.'])) {
        number(part)?;
        *fields.get_mut(index)? = if index == 6 { number(&format!("{part:0<6.6}"))? } else { number(part)? };
    }
    Some(fields)
}

fn any(text: &str, default_zone: &str) -> Result<(Timestamp, String)> {
    if let Some(fields) = loose_fields(text) {
        return place(shown(fields)?, None, default_zone);
    }
    if let Ok(pieces) = Pieces::parse(text) {
        let named = pieces.to_time_zone().map_err(|error| error.to_string())?;
        let name = named.as_ref().and_then(|zone| zone.iana_name()).filter(|_| default_zone.is_empty());
        let shown = pieces.date().to_datetime(pieces.time().unwrap_or_default());
        return place(
            shown,
            pieces.offset().as_ref().map(PiecesOffset::to_numeric_offset),
            name.unwrap_or(default_zone),
        );
    }
    let date = rfc2822::parse(text)
        .map_err(|_| "expected a date such as \"2010-08-17 14:40:52\"; `Date.parse` takes a format")?;
    place(date.datetime(), Some(date.offset()), default_zone)
}

/// Urbiscript's spelling, ISO 8601, or that of mail and HTTP.
pub fn read(text: &str, default_zone: &str) -> Result<(Timestamp, String)> {
    any(text.trim(), default_zone).map_err(|problem| format!("invalid date {text:?}: {problem}"))
}

fn formatted(text: &str, format: &str, default_zone: &str) -> Result<(Timestamp, String)> {
    let found = strtime::parse(format, text).map_err(|error| error.to_string())?;
    if let Some(instant) = found.timestamp() {
        return zone(default_zone).map(|_| (instant, default_zone.to_owned()));
    }
    let name = found.iana_time_zone().filter(|_| default_zone.is_empty());
    place(found.to_datetime().map_err(|error| error.to_string())?, found.offset(), name.unwrap_or(default_zone))
}

pub fn read_as(text: &str, format: &str, default_zone: &str) -> Result<(Timestamp, String)> {
    formatted(text, format, default_zone).map_err(|problem| format!("{text:?} is not a date as {format:?}: {problem}"))
}
