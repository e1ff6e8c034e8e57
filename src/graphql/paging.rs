//! The paging arguments that every connection takes.

use uuid::Uuid;

use super::fault::FieldResult;
use crate::model::{Error, ListName, Order, Window, limits};

#[derive(Default)]
pub struct Paging {
    pub first: Option<i32>,
    pub after: Option<String>,
    pub last: Option<i32>,
    pub before: Option<String>,
    pub offset: Option<i32>,
    pub order: Option<Order>,
}

impl Paging {
    pub fn new(
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> Self {
        Self {
            first,
            after,
            last,
            before,
            ..Self::default()
        }
    }

    pub(crate) fn forward(first: Option<i32>, after: Option<String>) -> Self {
        Self::new(first, after, None, None)
    }

    pub fn offset(self, offset: Option<i32>) -> Self {
        Self { offset, ..self }
    }

    pub fn order(self, order: Option<impl Into<Order>>) -> Self {
        let order = order.map(Into::into);
        Self { order, ..self }
    }

    /// Checks the arguments for the list `field` of the thing `owner`.
    pub fn resolve(
        self,
        field: &str,
        owner: &Uuid,
        page_limit: usize,
    ) -> FieldResult<(ListName, Window)> {
        let order = self.order.unwrap_or(Order::CreatedAsc);
        let list = ListName::new(field, *owner, order);
        let refuse = |message: &str| Err(Error::bad_request(message).into());
        if self.last.is_some() && self.first.is_some() {
            return refuse("Give `first` or `last`, not both.");
        }
        if self.last.is_some() && self.offset.is_some() {
            return refuse("`offset` does not go with `last`.");
        }
        let size = count("first", self.first)?.or(count("last", self.last)?);
        if size.is_some_and(|size| size > page_limit) {
            return refuse(&format!("The page size is over the limit of {page_limit}."));
        }
        let position = |name, cursor: Option<String>| {
            let position = cursor.map(|cursor| list.position(&cursor)).transpose();
            position.map_err(|invalid| invalid.at(name))
        };
        let only_before = self.before.is_some() && self.after.is_none() && self.offset.is_none();
        let window = Window {
            order,
            from_end: self.last.is_some() || size.is_none() && only_before,
            size: size.unwrap_or(limits::DEFAULT_PAGE),
            offset: count("offset", self.offset)?.unwrap_or(0),
            after: position("after", self.after)?,
            before: position("before", self.before)?,
        };
        Ok((list, window))
    }
}

fn count(name: &str, value: Option<i32>) -> Result<Option<usize>, Error> {
    let negative = |_| Error::bad_request(format!("`{name}` must not be negative."));
    value.map(usize::try_from).transpose().map_err(negative)
}
