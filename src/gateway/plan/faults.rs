//! The errors of a reply: ours for what is denied, and the upstream's as far as they may be shown.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::reply::Members;
use super::shape::{Content, Denial, Shapes, Variant};
use crate::model::limits;

pub const DENIAL_CODE: &str = "UNAUTHORIZED_FIELD_OR_TYPE";
const UNCHECKED: &str = "The upstream failed on an object that could not be checked.";
const LONGEST_CODE: usize = 64;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Step<'a> {
    Index(usize),
    Key(Cow<'a, str>),
}

fn write_json(out: &mut Vec<u8>, value: &(impl Serialize + ?Sized)) {
    // Writing text and numbers to memory cannot fail.
    drop(serde_json::to_writer(out, value));
}

/// Each error is written with a comma after it.
pub fn write_denial(out: &mut Vec<u8>, path: &[impl Serialize]) {
    out.extend_from_slice(br#"{"message":"Unauthorized field or type","path":"#);
    write_json(out, path);
    out.extend_from_slice(br#","extensions":{"code":""#);
    out.extend_from_slice(DENIAL_CODE.as_bytes());
    out.extend_from_slice(br#""}},"#);
}

pub fn refusal(denials: &[Denial]) -> Vec<u8> {
    let mut out = br#"{"data":null,"errors":["#.to_vec();
    for denial in denials.iter().take(limits::DENIALS_IN_REPLY) {
        if out.len() < limits::BODY_BYTES {
            write_denial(&mut out, &denial.path);
        }
    }
    out.pop_if(|last| *last == b',');
    out.extend_from_slice(b"]}");
    out
}

/// An error of the upstream's. Its words may tell of the object in which it happened.
pub struct Fault<'a> {
    members: Members<'a>,
    /// The place in the list in which it came.
    pub position: usize,
    pub path: Vec<Step<'a>>,
    /// The same, after items have left their lists.
    pub mended: Vec<Step<'a>>,
    /// Each object on its path has passed its checks.
    pub is_cleared: bool,
    pub is_withheld: bool,
}

impl<'a> Fault<'a> {
    pub fn parse(text: &'a str, position: usize) -> Option<Self> {
        let members = Members::parse(text)?;
        let path = members
            .get("path")
            .and_then(|it| serde_json::from_str(it).ok());
        let path: Vec<Step> = path.unwrap_or_default();
        Some(Self {
            members,
            position,
            mended: path.clone(),
            path,
            is_cleared: false,
            is_withheld: false,
        })
    }

    /// For one in an object that has passed: the first `depth` steps of its path lead there.
    pub fn clear_below(&mut self, variant: &Variant, depth: usize, shapes: &Shapes) {
        self.is_cleared |= shapes.late.is_empty();
        if self.is_cleared {
            return;
        }
        let mut reached = vec![variant];
        for step in self.path.iter().skip(depth) {
            let Step::Key(key) = step else { continue };
            let entries = reached
                .iter()
                .flat_map(|it| &it.entries)
                .filter(|it| it.key == **key);
            let mut below: Vec<_> = (entries.filter_map(|entry| match entry.content {
                Content::Objects(shape) => Some(shape),
                _ => None,
            }))
            .collect();
            below.sort_unstable();
            below.dedup();
            reached = below
                .iter()
                .flat_map(|it| shapes.get(*it).variants())
                .collect();
            if reached.iter().any(|it| it.is_guarded) {
                return;
            }
        }
        self.is_cleared = true;
    }

    /// Its `locations` are left out, since they are in a document that the client never saw.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(b'{');
        let mut member = |key: &str, value: &[u8]| {
            write_json(out, key);
            out.push(b':');
            out.extend_from_slice(value);
            out.push(b',');
        };
        if self.is_cleared {
            let kept = self
                .members
                .iter()
                .filter(|it| it.0 != "path" && it.0 != "locations");
            kept.for_each(|(key, value)| member(key, value.as_bytes()));
        } else {
            member("message", format!("\"{UNCHECKED}\"").as_bytes());
            let code = self.code().unwrap_or("\"BAD_GATEWAY\"");
            member("extensions", format!("{{\"code\":{code}}}").as_bytes());
        }
        if !self.mended.is_empty() {
            member(
                "path",
                &serde_json::to_vec(&self.mended).unwrap_or_default(),
            );
        }
        out.pop_if(|last| *last == b',');
        out.extend_from_slice(b"},");
    }

    /// A word such as `NOT_FOUND` says nothing of an object.
    fn code(&self) -> Option<&'a str> {
        let code = Members::parse(self.members.get("extensions")?)?.get("code")?;
        let word = code.strip_prefix('"')?.strip_suffix('"')?;
        let is_word = word.bytes().all(|it| it.is_ascii_uppercase() || it == b'_');
        (is_word && word.len() <= LONGEST_CODE).then_some(code)
    }
}

/// Those whose path has `step` at `depth`. They must be sorted, and agree on the steps before.
pub fn under<'f, 'a>(
    faults: &'f mut [Fault<'a>],
    depth: usize,
    step: &Step,
) -> &'f mut [Fault<'a>] {
    let start = faults.partition_point(|it| it.path.get(depth) < Some(step));
    let end = faults.partition_point(|it| it.path.get(depth) <= Some(step));
    &mut faults[start..end]
}
