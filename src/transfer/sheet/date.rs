//! Reads a date as people and spreadsheets write it, and refuses to guess.

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveTime, Utc};

const WAY_OUT: &str = "Write it as 2030-01-31 or 2030-01-31T09:00:00Z";

const DAYS_WITH_MONTH_NAMES: [&str; 6] = [
    "%d %B %Y",
    "%d-%B-%Y",
    "%d. %B %Y",
    "%B %d, %Y",
    "%B %d %Y",
    "%A, %B %d, %Y",
];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

#[derive(Debug, PartialEq)]
pub struct Instant {
    pub at: DateTime<Utc>,
    /// If not, UTC was assumed.
    pub has_zone: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

const ORDERS: [Order; 2] = [Order::DayFirst, Order::MonthFirst];

/// What the dates of one column show about the order of day and month. Dates that are written
/// with another sign may come from another hand, so each sign is judged apart.
#[derive(Default)]
pub struct Orders(Vec<(Option<char>, Order)>);

fn sign(text: &str) -> Option<char> {
    text.chars().find(|character| !character.is_ascii_digit())
}

impl Orders {
    pub fn shown_by(column: impl Iterator<Item = String>) -> Self {
        let mut shown = Vec::new();
        for text in column {
            let order = match ORDERS.map(|order| parse_as(&text, Some(order)).is_ok()) {
                [true, false] => (sign(&text), Order::DayFirst),
                [false, true] => (sign(&text), Order::MonthFirst),
                _ => continue,
            };
            if !shown.contains(&order) {
                shown.push(order);
            }
        }
        Self(shown)
    }

    /// `None` if the column shows neither order, or both.
    pub fn settle(&self, text: &str) -> Option<(Instant, Order)> {
        let mut shown = self.0.iter().filter(|(by, _)| *by == sign(text));
        let (_, order) = shown.next().filter(|_| shown.next().is_none())?;
        Some((parse_as(text, Some(*order)).ok()?, *order))
    }
}

/// The last instant that the text could mean, for when it only matters whether that has passed.
/// Some systems write a year such as 1 or 1970 for "never", so an early date means nothing.
pub fn latest(text: &str) -> Option<DateTime<Utc>> {
    let (day, time) = text.split_at(text.find(' ').unwrap_or(text.len()));
    let widened = match day
        .rfind(['/', '.', '-'])
        .map(|sign| day.split_at(sign + 1))
    {
        Some((rest, year)) if year.len() == 2 => format!("{rest}20{year}{time}"),
        _ => String::new(),
    };
    let readings = [text, &widened].map(|text| ORDERS.map(|order| parse_as(text, Some(order))));
    let readings = readings.into_iter().flatten().flatten();
    readings
        .map(|instant| instant.at)
        .max()
        .filter(|at| at.year() > 1970)
}

/// A day without a time stands for its start. An error is the end of a sentence about the text.
pub fn parse(text: &str) -> Result<Instant, String> {
    parse_as(text, None)
}

fn parse_as(text: &str, order: Option<Order>) -> Result<Instant, String> {
    let unknown = || format!("is not a date. {WAY_OUT}");
    let text = text.replace(['\u{a0}', '\u{202f}'], " ");
    let (day, time) = match text.find(':') {
        Some(colon) => text.split_at(text[..colon].rfind([' ', 'T', 't']).ok_or_else(unknown)?),
        None => (text.as_str(), " 00:00"),
    };
    let day = parse_day(day.trim().trim_end_matches(','), order)?.ok_or_else(unknown)?;
    let (time, zone) = split_zone(time[1..].trim()).ok_or_else(unknown)?;
    let mut times = TIMES.iter();
    let time = times.find_map(|format| NaiveTime::parse_from_str(time.trim(), format).ok());
    let local = day.and_time(time.ok_or_else(unknown)?);
    let utc = zone.map_or(Some(local), |zone| local.checked_sub_offset(zone));
    Ok(Instant {
        at: utc.ok_or_else(unknown)?.and_utc(),
        has_zone: zone.is_some(),
    })
}

fn split_zone(time: &str) -> Option<(&str, Option<FixedOffset>)> {
    let mut universal = ["Z", "z", "UTC", "GMT"].iter();
    if let Some(time) = universal.find_map(|zone| time.strip_suffix(zone)) {
        return Some((time, FixedOffset::east_opt(0)));
    }
    let Some((time, zone)) = time.find(['+', '-']).map(|sign| time.split_at(sign)) else {
        return Some((time, None));
    };
    let minutes = if zone.len() == 3 { ":00" } else { "" };
    let is_whole = zone.len() <= 6;
    let zone = format!("{zone}{minutes}")
        .parse()
        .ok()
        .filter(|_| is_whole)?;
    Some((time, Some(zone)))
}

fn parse_day(day: &str, order: Option<Order>) -> Result<Option<NaiveDate>, String> {
    let short_year = || Err(format!("has no four-digit year. {WAY_OUT}"));
    let parts = day.split(['-', '/', '.']).map(|part| {
        let digits = part.trim();
        Some((digits.parse::<u16>().ok()?, digits.len()))
    });
    let date = |year: u16, month: u16, day: u16| {
        NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())
    };
    match parts.collect::<Option<Vec<_>>>().as_deref() {
        Some(&[(year, 4), (month, _), (day, _)]) => Ok(date(year, month, day)),
        Some(&[(first, _), (second, _), (year, 4)]) => {
            match (date(year, second, first), date(year, first, second)) {
                (day_first, _) if order == Some(Order::DayFirst) => Ok(day_first),
                (_, month_first) if order == Some(Order::MonthFirst) => Ok(month_first),
                (Some(one), Some(other)) if one != other => Err(format!(
                    "is ambiguous, as day and month could be either way round. \
                    Write it as {one} or {other}"
                )),
                (one, other) => Ok(one.or(other)),
            }
        }
        Some([_, _, _]) => short_year(),
        Some([(_, 5)] | [(_, 5), _]) => Err(format!(
            "looks like a spreadsheet's count of days. {WAY_OUT}"
        )),
        _ if day.len() == 8 && day.bytes().all(|byte| byte.is_ascii_digit()) => {
            let date = NaiveDate::parse_from_str(day, "%Y%m%d").ok();
            Ok(date.filter(|_| day.starts_with("20") && &day[4..6] <= "12"))
        }
        _ => {
            let mut formats = DAYS_WITH_MONTH_NAMES.iter();
            match formats.find_map(|format| NaiveDate::parse_from_str(day, format).ok()) {
                Some(day) if !(1000..=9999).contains(&day.year()) => short_year(),
                day => Ok(day),
            }
        }
    }
}
