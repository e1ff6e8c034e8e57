//! Cursors: positions as clients see them.

use std::sync::OnceLock;

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use uuid::Uuid;

use super::{Invalid, Order, Position, check_no_nul};

/// Names one list in one order, so that a cursor of another is refused rather than misread.
/// This guards against mistakes only: a forged cursor is just a place in a list that may be read.
#[derive(Clone, Debug)]
pub struct ListName {
    field: Box<str>,
    owner: Uuid,
    order: Order,
    tag: OnceLock<[u8; 8]>,
}

impl ListName {
    pub fn new(field: &str, owner: Uuid, order: Order) -> Self {
        let tag = OnceLock::new();
        Self {
            field: field.into(),
            owner,
            order,
            tag,
        }
    }

    pub fn order(&self) -> Order {
        self.order
    }

    pub fn cursor(&self, position: &Position) -> String {
        let mut bytes = [&self.tag()[..], position.id.as_bytes()].concat();
        if position.number != 0 || !position.text.is_empty() {
            bytes.extend(position.number.to_be_bytes());
            bytes.extend(position.text.as_bytes());
        }
        URL_SAFE_NO_PAD.encode(bytes)
    }

    pub fn position(&self, cursor: &str) -> Result<Position, Invalid> {
        let foreign = || Invalid::new("is not a cursor of this list in this order");
        self.decode(cursor).ok_or_else(foreign)
    }

    fn decode(&self, cursor: &str) -> Option<Position> {
        let bytes = URL_SAFE_NO_PAD.decode(cursor).ok()?;
        let (id, rest) = bytes.strip_prefix(self.tag())?.split_first_chunk()?;
        let mut position = Position::of_id(&Uuid::from_bytes(*id));
        if !rest.is_empty() {
            let (number, text) = rest.split_first_chunk()?;
            position.number = i64::from_be_bytes(*number);
            position.text = str::from_utf8(text).ok()?.to_owned();
            check_no_nul(&position.text).ok()?;
        }
        Some(position)
    }

    fn tag(&self) -> &[u8; 8] {
        self.tag.get_or_init(|| {
            let name = [
                self.owner.as_bytes(),
                self.order.as_str().as_bytes(),
                self.field.as_bytes(),
                // An earlier version ordered names otherwise, so its cursors would skip some.
                if self.order.by_name() { "2" } else { "" }.as_bytes(),
            ];
            let hash = digest(&SHA256, &name.concat());
            hash.as_ref().first_chunk().copied().unwrap_or_default()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cursor_from_before_sort_keys_is_refused_only_in_a_list_by_name() {
        for order in Order::VARIANTS {
            let name = [&[0; 16][..], order.as_str().as_bytes(), b"roles"].concat();
            let old = [&digest(&SHA256, &name).as_ref()[..8], &[1; 16]].concat();
            let list = ListName::new("roles", Uuid::nil(), *order);
            let position = list.position(&URL_SAFE_NO_PAD.encode(old));
            assert_eq!(position.is_err(), order.by_name());
        }
    }
}
