//! Reads YAML into a tree that knows its lines, within bounds on nesting and on what aliases repeat.
//!
//! A scalar stays text until its place says what it is, so a role may be called `no` or `1.10`.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use saphyr_parser::{Event, Parser, ScalarStyle, StrInput};
use serde_json::Value;

use super::{Fault, Result};
use crate::model::{Invalid, limits};

/// Each value counts as its text and `NODE_BYTES`, once for every place where an alias puts it.
const MOST_EXPANDED_BYTES: usize = 4 << 20;
const NODE_BYTES: usize = 16;

#[derive(Clone)]
pub(super) struct Node {
    pub line: usize,
    shape: Rc<Shape>,
    levels: usize,
    bytes: usize,
}

enum Shape {
    Scalar { text: String, is_plain: bool },
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

pub(super) fn parse(text: &str) -> Result<Node> {
    let mut reader = Reader {
        parser: Parser::new_from_str(text),
        anchors: HashMap::new(),
        bytes: 0,
    };
    let mut found = None;
    loop {
        match reader.next()? {
            (Event::StreamEnd, _) => return found.ok_or_else(|| Fault::new("The file is empty.")),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            event => match (reader.node(event, 0)?, &found) {
                (node, _) if node.is_null() => {}
                (node, None) => found = Some(node),
                (node, Some(_)) => {
                    return Err(node.fault("A second document begins here. Keep to one."));
                }
            },
        }
    }
}

struct Reader<'a> {
    parser: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Node>,
    bytes: usize,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<(Event<'a>, usize)> {
        match self.parser.next() {
            Some(Ok((event, span))) => Ok((event, span.start.line())),
            None => Ok((Event::StreamEnd, 0)),
            Some(Err(error)) => {
                let hint = match error.info().contains("alias") || error.info().contains("anchor") {
                    true => " Put text that begins with * or & in quotes.",
                    false => "",
                };
                let message = format!("This is not valid YAML: {}.{hint}", error.info());
                Err(Fault::at(error.marker().line(), message))
            }
        }
    }

    fn node(&mut self, (event, line): (Event<'a>, usize), depth: usize) -> Result<Node> {
        let too_deep = || {
            Fault::at(
                line,
                format!("This is over the nesting limit of {}.", limits::NESTING),
            )
        };
        if depth > limits::NESTING {
            return Err(too_deep());
        }
        let before = self.bytes;
        let (shape, anchor, levels) = match event {
            Event::Alias(anchor) => {
                let node = self.anchors.get(&anchor).cloned();
                let node =
                    node.ok_or_else(|| Fault::at(line, "This alias is inside what it names."))?;
                self.spend(node.bytes, line)?;
                return (depth + node.levels <= limits::NESTING)
                    .then_some(Node { line, ..node })
                    .ok_or_else(too_deep);
            }
            Event::Scalar(.., Some(_))
            | Event::SequenceStart(_, Some(_))
            | Event::MappingStart(_, Some(_)) => return Err(tagged(line)),
            Event::Scalar(text, style, anchor, None) => {
                self.spend(text.len(), line)?;
                let (text, is_plain) = (text.into_owned(), style == ScalarStyle::Plain);
                (Shape::Scalar { text, is_plain }, anchor, 0)
            }
            Event::SequenceStart(anchor, None) => {
                let (items, levels) = self.children(depth)?;
                (Shape::List(items), anchor, levels)
            }
            Event::MappingStart(anchor, None) => {
                let (items, levels) = self.children(depth)?;
                (Shape::Map(pairs(&items)?), anchor, levels)
            }
            _ => return Err(Fault::at(line, "The file ends too early.")),
        };
        self.spend(NODE_BYTES, line)?;
        let (shape, bytes) = (Rc::new(shape), self.bytes - before);
        let node = Node {
            line,
            shape,
            levels,
            bytes,
        };
        if anchor > 0 {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    /// With the number of levels that they make.
    fn children(&mut self, depth: usize) -> Result<(Vec<Node>, usize)> {
        let mut items: Vec<Node> = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd | Event::MappingEnd, _) => break,
                event => items.push(self.node(event, depth + 1)?),
            }
        }
        let levels = items.iter().map(|item| item.levels + 1).max();
        Ok((items, levels.unwrap_or(0)))
    }

    fn spend(&mut self, bytes: usize, line: usize) -> Result<()> {
        self.bytes += bytes;
        let limit = MOST_EXPANDED_BYTES >> 20;
        let message =
            || format!("With its aliases written out, the file is over the limit of {limit} MiB.");
        (self.bytes <= MOST_EXPANDED_BYTES)
            .then_some(())
            .ok_or_else(|| Fault::at(line, message()))
    }
}

/// A condition that begins with `!` would otherwise lose its first word.
fn tagged(line: usize) -> Fault {
    Fault::at(
        line,
        "YAML takes a leading ! for a tag. Put the text in quotes.",
    )
}

/// A map's own keys, and then those of `<<` that it does not have.
fn pairs(items: &[Node]) -> Result<Vec<(Node, Node)>> {
    let (mut pairs, mut merged, mut keys) = (Vec::new(), Vec::new(), HashSet::new());
    for [key, value] in items.as_chunks().0 {
        let name = key.text("A key")?;
        if !keys.insert(name) {
            return Err(key.fault(format!("The key `{name}` is repeated.")));
        }
        // An empty value is placed wherever the next thing begins.
        let line = if value.is_null() {
            key.line
        } else {
            value.line
        };
        match (name, &*value.shape) {
            ("<<", Shape::List(maps)) => merged.extend(maps),
            ("<<", _) => merged.push(value),
            _ => pairs.push((
                key.clone(),
                Node {
                    line,
                    ..value.clone()
                },
            )),
        }
    }
    for map in merged {
        for pair in map.map("What `<<` merges")? {
            pairs.extend(keys.insert(pair.0.text("A key")?).then(|| pair.clone()));
        }
    }
    Ok(pairs)
}

/// Each `what` begins a sentence that names the value.
impl Node {
    pub fn fault(&self, message: impl ToString) -> Fault {
        Fault::at(self.line, message)
    }

    fn plain(&self) -> Option<&str> {
        match &*self.shape {
            Shape::Scalar {
                text,
                is_plain: true,
            } => Some(text),
            _ => None,
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.plain(), Some("" | "~" | "null" | "Null" | "NULL"))
    }

    pub fn is_map(&self) -> bool {
        matches!(*self.shape, Shape::Map(_))
    }

    pub fn text(&self, what: &str) -> Result<&str> {
        match &*self.shape {
            Shape::Scalar { text, .. } if !self.is_null() => Ok(text),
            Shape::Scalar { .. } => Err(self.fault(format!("{what} has no value."))),
            _ => Err(self.fault(format!("{what} must be text."))),
        }
    }

    pub fn parsed<T>(
        &self,
        what: &str,
        parse: impl Fn(&str) -> std::result::Result<T, Invalid>,
    ) -> Result<T> {
        parse(self.text(what)?).map_err(|invalid| self.fault(format!("{what} {invalid}.")))
    }

    pub fn flag(&self, what: &str) -> Result<bool> {
        match self.plain() {
            Some("true" | "True" | "TRUE") => Ok(true),
            Some("false" | "False" | "FALSE") => Ok(false),
            _ => Err(self.fault(format!("{what} must be true or false, without quotes."))),
        }
    }

    pub fn list(&self, what: &str) -> Result<&[Self]> {
        match &*self.shape {
            Shape::List(items) => Ok(items),
            _ => Err(self.fault(format!(
                "{what} must be a list, such as [one, other] or []."
            ))),
        }
    }

    pub fn map(&self, what: &str) -> Result<&[(Self, Self)]> {
        match &*self.shape {
            Shape::Map(pairs) => Ok(pairs),
            _ => Err(self.fault(format!("{what} must be a map of keys to values, or {{}}."))),
        }
    }

    /// The value of each of `keys`. Any other key is a fault.
    pub fn fields<const N: usize>(
        &self,
        what: &str,
        keys: [&str; N],
    ) -> Result<[Option<&Self>; N]> {
        let mut values = [None; N];
        for (key, value) in self.map(what)? {
            let name = key.text("A key")?;
            let Some(position) = keys.iter().position(|known| *known == name) else {
                let known = keys.join(", ");
                return Err(key.fault(format!("{what} has no key `{name}`. It takes {known}.")));
            };
            values[position] = Some(value);
        }
        Ok(values)
    }

    pub fn json(&self) -> Result<Value> {
        Ok(match &*self.shape {
            _ if self.is_null() => Value::Null,
            Shape::List(items) => items.iter().map(Self::json).collect::<Result<_>>()?,
            Shape::Map(pairs) => {
                let pair = |(key, value): &(Self, Self)| {
                    Ok((key.text("A key")?.to_owned(), value.json()?))
                };
                Value::Object(pairs.iter().map(pair).collect::<Result<_>>()?)
            }
            Shape::Scalar { text, .. } => {
                let number = self
                    .plain()
                    .and_then(|text| text.parse().ok())
                    .map(Value::Number);
                number
                    .or(self.flag("").ok().map(Value::Bool))
                    .unwrap_or_else(|| text.as_str().into())
            }
        })
    }
}
