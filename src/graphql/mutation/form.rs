//! Parses the fields of one input, and collects every fault instead of stopping at the first.

use std::fmt::Display;

use async_graphql::{ID, MaybeUndefined};

use crate::graphql::scalars::{Json, reference};
use crate::model::{
    Description, Error, ExternalId, Invalid, JsonObject, Name, Patch, Reference, Result, UserError,
    limits,
};

const MOST_ERRORS_LISTED: usize = 100;

/// The value that a parser returns for a faulty field is a stand-in, which `parse` discards.
#[derive(Default)]
pub struct Form(Vec<UserError>);

/// Text with rules of its own.
pub trait Parse: Sized {
    fn parse(text: &str) -> Result<Self, Invalid>;
}

impl Parse for Name {
    fn parse(text: &str) -> Result<Self, Invalid> {
        Self::parse(text)
    }
}

impl Parse for Description {
    fn parse(text: &str) -> Result<Self, Invalid> {
        Self::parse(text)
    }
}

impl Parse for ExternalId {
    fn parse(text: &str) -> Result<Self, Invalid> {
        Self::parse(text)
    }
}

impl Form {
    pub fn parse<T>(build: impl FnOnce(&mut Self) -> T) -> Result<T> {
        let mut form = Self::default();
        let value = build(&mut form);
        match form.0.is_empty() {
            true => Ok(value),
            false => Err(Error::Refused(form.0)),
        }
    }

    /// `field` is the path inside `input`.
    pub fn reject(&mut self, field: impl Display, invalid: Invalid) {
        if self.0.len() < MOST_ERRORS_LISTED {
            self.0.push(invalid.at(format!("input.{field}")));
        }
    }

    pub fn check<T>(&mut self, field: impl Display, parsed: Result<T, Invalid>) -> Option<T> {
        parsed.map_err(|invalid| self.reject(field, invalid)).ok()
    }

    pub fn name(&mut self, field: impl Display, text: &str) -> Name {
        self.check(field, Name::parse(text))
            .unwrap_or_else(|| Name::trusted(""))
    }

    pub fn optional<T: Parse>(&mut self, field: impl Display, text: Option<String>) -> Option<T> {
        self.check(field, T::parse(&text?))
    }

    pub fn patch<T: Parse>(&mut self, field: &str, sent: impl Into<Patch<String>>) -> Patch<T> {
        sent.into().map(|text| self.optional(field, text))
    }

    /// A field of an update that cannot be without a value.
    pub fn not_null<T>(&mut self, field: &str, sent: MaybeUndefined<T>) -> Option<T> {
        if sent.is_null() {
            self.reject(
                field,
                Invalid::new("cannot be null; leave it out to keep its value"),
            );
        }
        sent.take()
    }

    pub fn new_name(&mut self, sent: MaybeUndefined<String>) -> Option<Name> {
        self.not_null("name", sent)
            .map(|text| self.name("name", &text))
    }

    /// Null clears it to an empty object.
    pub fn object(&mut self, field: &str, sent: impl Into<Patch<Json>>) -> Option<JsonObject> {
        let parsed = sent
            .into()?
            .map(|json| self.check(field, json.into_object()));
        Some(parsed.flatten().unwrap_or_default())
    }

    pub fn bounded<T>(&mut self, field: &str, items: Vec<T>) -> Vec<T> {
        let checked = self.check(field, check_count(items.len()));
        checked.map_or(Vec::new(), |()| items)
    }

    pub fn ids(&mut self, field: &str, ids: Option<Vec<ID>>) -> Option<Vec<Reference>> {
        Some(
            self.bounded(field, ids?)
                .into_iter()
                .map(reference)
                .collect(),
        )
    }
}

pub fn check_count(count: usize) -> Result<(), Invalid> {
    match count > limits::LIST_ITEMS {
        true => Err(Invalid(format!(
            "is over the limit of {} items",
            limits::LIST_ITEMS
        ))),
        false => Ok(()),
    }
}

/// A list in an update, where null clears it.
pub fn cleared<T>(sent: MaybeUndefined<Vec<T>>) -> Option<Vec<T>> {
    Patch::from(sent).map(Option::unwrap_or_default)
}

pub fn link(sent: MaybeUndefined<ID>) -> Patch<Reference> {
    sent.map_value(reference).into()
}
