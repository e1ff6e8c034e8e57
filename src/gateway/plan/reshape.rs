//! Makes the client's reply from the upstream's: nulls for what is denied, and no withheld object.

use apollo_compiler::ast::Type;
use apollo_compiler::collections::IndexMap;

use super::Plan;
use super::faults::{Fault, Step, under, write_denial};
use super::meter::{Meter, Pay};
use super::reply::{Garbled, Members, Reply, for_items};
use super::rewrite::returns_edges;
use super::shape::{Content, Entry, Shape, ShapeId, Shapes, Variant};
use crate::model::{Error, limits};

/// One late check, on one object.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Claim<'a> {
    pub(super) check: usize,
    /// The JSON of the fields that its rule reads.
    pub(super) values: [&'a str; 2],
}

pub struct Reshaped {
    /// `None` if the upstream's own bytes will do.
    pub body: Option<Vec<u8>>,
    /// The object of a root field was withheld.
    pub lacks_root: bool,
}

#[derive(Debug)]
pub enum Failure {
    Garbled(Garbled),
    Ours(Error),
}

impl From<Garbled> for Failure {
    fn from(garbled: Garbled) -> Self {
        Self::Garbled(garbled)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Ours(error)
    }
}

impl Plan {
    /// A claim that `verdicts` lacks is added to it as allowed. So a first call finds the claims,
    /// and its result stands only if all of them then pass. With `trusts_errors`, the upstream's
    /// errors keep their words even where no check could be made.
    pub fn reshape<'a>(
        &'a self,
        (reply, introspected): (&Reply<'a>, &'a [Vec<u8>]),
        verdicts: &mut IndexMap<Claim<'a>, bool>,
        trusts_errors: bool,
        pay: Pay,
    ) -> Result<Reshaped, Failure> {
        let mut writer = Writer {
            shapes: &self.shapes,
            introspected,
            verdicts,
            out: Vec::new(),
            errors: Vec::new(),
            denials: 0,
            path: Vec::new(),
            has_withheld: false,
            lacks_root: false,
            meter: Meter::new(pay),
            counted: 0,
        };
        let mut faults = writer.faults(reply)?;
        writer.out.push(b'{');
        if let Some(data) = reply.data {
            writer.out.reserve(data.len().min(limits::BODY_BYTES));
            writer.out.extend_from_slice(br#""data":"#);
            let start = writer.out.len();
            if data == "null"
                || writer.object((data, false), self.shapes.root, &mut faults)? != Outcome::Written
            {
                writer.null_from(start);
            }
            writer.out.push(b',');
        }
        let (lacks_root, is_whole) = (writer.lacks_root, !writer.has_withheld);
        // An error with no path could be about any object.
        let is_clean = is_whole
            && reply.data != Some("null")
            && faults.iter().all(|it| it.is_cleared || it.path.is_empty());
        for fault in &mut faults {
            fault.is_cleared |= trusts_errors || self.shapes.late.is_empty() || is_clean;
        }
        let is_untouched = self.is_faithful && is_whole && faults.iter().all(|it| it.is_cleared);
        let extensions = reply.extensions.filter(|_| is_clean);
        let body = (!is_untouched)
            .then(|| writer.finish(faults, extensions))
            .transpose()?;
        Ok(Reshaped { body, lacks_root })
    }
}

#[derive(PartialEq)]
enum Outcome {
    Written,
    /// Null has to stand here, or further up if it may not.
    Null,
    Withheld,
}

struct Writer<'w, 'a> {
    shapes: &'a Shapes,
    introspected: &'a [Vec<u8>],
    verdicts: &'w mut IndexMap<Claim<'a>, bool>,
    out: Vec<u8>,
    errors: Vec<u8>,
    denials: usize,
    /// As the client will see it.
    path: Vec<Step<'a>>,
    has_withheld: bool,
    lacks_root: bool,
    meter: Meter,
    /// How much of the output has been paid for.
    counted: usize,
}

impl<'a> Writer<'_, 'a> {
    /// Sorted by path.
    fn faults(&mut self, reply: &Reply<'a>) -> Result<Vec<Fault<'a>>, Failure> {
        let mut faults = Vec::new();
        for_items(reply.errors.unwrap_or("[]"), |text| {
            self.meter.add(500 + 4 * text.len())?;
            let fault = Fault::parse(text, faults.len());
            faults.push(fault.ok_or(Garbled("has an error that is no object"))?);
            Ok::<_, Failure>(())
        })?;
        faults.sort_by(|a, b| a.path.cmp(&b.path));
        for root in self.shapes.get(self.shapes.root).variants() {
            let placed = faults.iter_mut().filter(|it| !it.path.is_empty());
            placed.for_each(|fault| fault.clear_below(root, 0, self.shapes));
        }
        Ok(faults)
    }

    fn finish(
        mut self,
        mut faults: Vec<Fault>,
        extensions: Option<&str>,
    ) -> Result<Vec<u8>, Error> {
        faults.sort_by_key(|it| it.position);
        for fault in faults.iter().filter(|it| !it.is_withheld) {
            fault.write(&mut self.errors);
        }
        if self.errors.pop().is_some() {
            self.out.extend(
                [br#""errors":["#, &self.errors[..], b"],"]
                    .into_iter()
                    .flatten(),
            );
        }
        if let Some(extensions) = extensions {
            self.out.extend(
                [br#""extensions":"#, extensions.as_bytes(), b","]
                    .into_iter()
                    .flatten(),
            );
        }
        self.close(b'}')?;
        Ok(self.out)
    }

    fn close(&mut self, bracket: u8) -> Result<(), Error> {
        self.out.pop_if(|last| *last == b',');
        self.out.push(bracket);
        self.count()
    }

    fn count(&mut self) -> Result<(), Error> {
        let length = self.out.len() + self.errors.len();
        self.meter.add(length.saturating_sub(self.counted))?;
        self.counted = length;
        Ok(())
    }

    fn null_from(&mut self, start: usize) {
        self.out.truncate(start);
        self.out.extend_from_slice(b"null");
    }

    fn deny(&mut self) {
        self.denials += 1;
        if self.denials <= limits::DENIALS_IN_REPLY {
            write_denial(&mut self.errors, &self.path);
        }
    }

    fn variant(&self, shape: ShapeId, members: &Members) -> Result<&'a Variant, Garbled> {
        match self.shapes.get(shape) {
            Shape::Concrete(only) => Ok(only),
            Shape::Abstract(variants) => {
                let name = members.get(&self.shapes.typename_key);
                let variant = name.and_then(|it| variants.get(it.trim_matches('"')));
                variant.ok_or(Garbled(
                    "has an object whose type the schema does not allow there",
                ))
            }
        }
    }

    fn passes(&mut self, variant: &'a Variant, members: &Members<'a>) -> Result<bool, Error> {
        let mut passes = true;
        for late in &variant.late {
            let value = |index: usize| {
                let mut keys = late.keys.get(index).into_iter().flatten();
                keys.find_map(|key| members.get(key)).unwrap_or("null")
            };
            let claim = Claim {
                check: late.check,
                values: [value(0), value(1)],
            };
            let known = self.verdicts.len();
            passes &= *self.verdicts.entry(claim).or_insert(true);
            self.meter.steps(4 * (self.verdicts.len() - known))?;
        }
        Ok(passes)
    }

    fn object(
        &mut self,
        (text, is_edge): (&'a str, bool),
        shape: ShapeId,
        faults: &mut [Fault<'a>],
    ) -> Result<Outcome, Failure> {
        let members =
            Members::parse(text).ok_or(Garbled("has a value where the schema has an object"))?;
        let (variant, depth) = (self.variant(shape, &members)?, self.path.len());
        let (mut outcome, errors) = (Outcome::Written, (self.errors.len(), self.denials));
        if self.passes(variant, &members)? {
            for fault in faults.iter_mut().filter(|_| depth > 0) {
                fault.clear_below(variant, depth, self.shapes);
            }
            self.out.push(b'{');
            for entry in &variant.entries {
                let step = Step::Key(entry.key.as_str().into());
                let faults = under(faults, depth, &step);
                self.path.push(step);
                match self.member(entry, (variant, &members, is_edge), faults)? {
                    Outcome::Written => {}
                    _ if outcome == Outcome::Withheld => {}
                    other => outcome = other,
                }
                self.path.pop();
            }
            self.close(b'}')?;
        } else {
            outcome = Outcome::Withheld;
        }
        if outcome == Outcome::Withheld {
            self.has_withheld = true;
            self.errors.truncate(errors.0);
            self.denials = errors.1;
            faults.iter_mut().for_each(|it| it.is_withheld = true);
        }
        Ok(outcome)
    }

    /// Returns what this member makes of its object.
    fn member(
        &mut self,
        entry: &'a Entry,
        (variant, members, is_edge): (&Variant, &Members<'a>, bool),
        faults: &mut [Fault<'a>],
    ) -> Result<Outcome, Failure> {
        let before_key = self.out.len();
        self.out.push(b'"');
        self.out.extend_from_slice(entry.key.as_bytes());
        self.out.extend_from_slice(b"\":");
        let start = self.out.len();
        let sent = || members.get(&entry.key).unwrap_or("null");
        let outcome = match &entry.content {
            Content::DeniedNode if is_edge => Outcome::Withheld,
            Content::Denied | Content::DeniedNode => {
                self.deny();
                Outcome::Null
            }
            Content::Typename => self.copy(format!("\"{}\"", variant.object).as_bytes()),
            Content::Introspection(index) => {
                self.copy(self.introspected.get(*index).map_or(b"null", |it| it))
            }
            Content::Leaf => self.copy(sent().as_bytes()),
            Content::Objects(shape) => self.value(sent(), (&entry.ty, entry, *shape), faults)?,
        };
        self.count()?;
        if outcome == Outcome::Withheld && is_edge && entry.name == "node" {
            return Ok(outcome);
        }
        if entry.is_hidden {
            self.out.truncate(before_key);
            return Ok(Outcome::Written);
        }
        if outcome == Outcome::Withheld {
            self.lacks_root |= self.path.len() == 1;
            if entry.ty.is_non_null() {
                self.deny();
            }
        }
        if outcome != Outcome::Written {
            self.null_from(start);
        }
        self.out.push(b',');
        Ok(
            match outcome != Outcome::Written && entry.ty.is_non_null() {
                true => Outcome::Null,
                false => Outcome::Written,
            },
        )
    }

    fn copy(&mut self, json: &[u8]) -> Outcome {
        self.out.extend_from_slice(json);
        if json == b"null" {
            Outcome::Null
        } else {
            Outcome::Written
        }
    }

    fn value(
        &mut self,
        text: &'a str,
        (ty, entry, shape): (&Type, &Entry, ShapeId),
        faults: &mut [Fault<'a>],
    ) -> Result<Outcome, Failure> {
        if text == "null" {
            return Ok(Outcome::Null);
        }
        if !ty.is_list() {
            return self.object((text, returns_edges(&entry.name, &entry.ty)), shape, faults);
        }
        let (item_type, depth) = (ty.item_type(), self.path.len());
        let (mut outcome, mut sent, mut kept) = (Outcome::Written, 0, 0);
        self.out.push(b'[');
        for_items(text, |item| {
            let (start, faults) = (self.out.len(), under(faults, depth, &Step::Index(sent)));
            sent += 1;
            faults
                .iter_mut()
                .for_each(|it| it.mended[depth] = Step::Index(kept));
            self.path.push(Step::Index(kept));
            let made = self.value(item, (item_type, entry, shape), faults)?;
            self.path.pop();
            match made {
                Outcome::Withheld => {
                    self.out.truncate(start);
                    return Ok(());
                }
                Outcome::Null if item_type.is_non_null() => outcome = Outcome::Null,
                Outcome::Null => self.null_from(start),
                Outcome::Written => {}
            }
            kept += 1;
            self.out.push(b',');
            Ok::<_, Failure>(())
        })?;
        self.close(b']')?;
        Ok(outcome)
    }
}
