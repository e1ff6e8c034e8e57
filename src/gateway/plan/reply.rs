//! Reads the upstream's JSON one level at a time, and leaves what lies below as text.

use std::borrow::Cow;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

/// The upstream did not answer in GraphQL, or not to the schema. The text says how.
#[derive(Debug, PartialEq)]
pub struct Garbled(pub &'static str);

pub struct Reply<'a> {
    /// Absent if execution never began.
    pub(super) data: Option<&'a str>,
    pub(super) errors: Option<&'a str>,
    pub(super) extensions: Option<&'a str>,
}

impl<'a> Reply<'a> {
    pub fn parse(body: &'a [u8]) -> Result<Self, Garbled> {
        #[derive(Deserialize)]
        struct Top<'a> {
            #[serde(borrow, default, deserialize_with = "present")]
            data: Option<&'a RawValue>,
            errors: Option<&'a RawValue>,
            extensions: Option<&'a RawValue>,
        }
        fn present<'a, D: Deserializer<'a>>(from: D) -> Result<Option<&'a RawValue>, D::Error> {
            Deserialize::deserialize(from).map(Some)
        }
        let top = serde_json::from_slice(body).ok();
        let top: Option<Top> = top.filter(|_| body.trim_ascii_start().starts_with(b"{"));
        let top = top.ok_or(Garbled("is no JSON object"))?;
        let is_empty = |list: &&str| {
            list.strip_prefix('[')
                .is_some_and(|it| it.trim_start() == "]")
        };
        let reply = Self {
            data: top.data.map(RawValue::get),
            errors: top.errors.map(RawValue::get).filter(|it| !is_empty(it)),
            extensions: top.extensions.map(RawValue::get),
        };
        match (reply.data, reply.errors) {
            (_, Some(errors)) if !errors.starts_with('[') => Err(Garbled("has no list of errors")),
            (Some(data), _) if data.starts_with('{') => Ok(reply),
            (None | Some("null"), Some(_)) => Ok(reply),
            _ => Err(Garbled("has neither data nor errors")),
        }
    }

    pub fn has_data(&self) -> bool {
        self.data.is_some()
    }
}

/// The keys of an object in order, each with the text of its value.
pub(super) struct Members<'a>(Vec<(Cow<'a, str>, &'a str)>);

/// A search is faster than sorting so few.
const FEW: usize = 16;

impl<'a> Members<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut members: Self = serde_json::from_str(text).ok()?;
        if members.0.len() > FEW {
            members.0.sort_by(|a, b| a.0.cmp(&b.0));
        }
        Some(members)
    }

    pub fn get(&self, key: &str) -> Option<&'a str> {
        let start = match self.0.len() > FEW {
            true => self.0.partition_point(|it| *it.0 < *key),
            false => 0,
        };
        let mut candidates = self.0[start..].iter().take(FEW);
        candidates.find(|it| it.0 == key).map(|it| it.1)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &'a str)> {
        self.0.iter().map(|(key, value)| (&**key, *value))
    }
}

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(from: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Key<'a>(#[serde(borrow)] Cow<'a, str>);
        struct Collector;

        impl<'a> Visitor<'a> for Collector {
            type Value = Members<'a>;

            fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                out.write_str("an object")
            }

            fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Members<'a>, M::Error> {
                let mut members = Vec::with_capacity(FEW / 2);
                while let Some((Key(key), value)) = map.next_entry::<Key, &RawValue>()? {
                    members.push((key, value.get()));
                }
                Ok(Members(members))
            }
        }
        from.deserialize_map(Collector)
    }
}

/// Calls `each` with the text of every item, so that a long list takes no memory.
pub(super) fn for_items<'a, E: From<Garbled>>(
    list: &'a str,
    mut each: impl FnMut(&'a str) -> Result<(), E>,
) -> Result<(), E> {
    let garbled = || Garbled("has a value where the schema has a list");
    let mut rest = list
        .strip_prefix('[')
        .ok_or_else(garbled)?
        .trim_ascii_start();
    while !rest.starts_with(']') {
        let mut values = serde_json::Deserializer::from_str(rest).into_iter::<&RawValue>();
        each(
            values
                .next()
                .and_then(Result::ok)
                .ok_or_else(garbled)?
                .get(),
        )?;
        rest = rest[values.byte_offset()..].trim_ascii_start();
        rest = rest.strip_prefix(',').unwrap_or(rest);
    }
    Ok(())
}
