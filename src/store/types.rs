//! Teaches Diesel the model's ids, times and enums, so that the model need not know Diesel.

use std::io::Write;

use diesel::backend::Backend;
use diesel::deserialize::{self, FromSql, Queryable};
use diesel::expression::AsExpression;
use diesel::internal::derives::as_expression::Bound;
use diesel::pg::{Pg, PgValue};
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{BigInt, Binary, Nullable, Text};
use diesel::sqlite::{Sqlite, SqliteValue};
use uuid::Uuid;

use super::schema::Uid;
use crate::model::{ActorType, Id, RoleScope, SkillMode, TenantId, Timestamp};

/// An id whose kind the column does not tell.
pub type AnyId = Id<()>;

macro_rules! bindable {
    ($value:ty, $sql:ty $(, $generic:ident)?) => {
        impl<$($generic)?> AsExpression<$sql> for $value {
            type Expression = Bound<$sql, Self>;

            fn as_expression(self) -> Self::Expression {
                Bound::new(self)
            }
        }
    };
}

/// What `#[derive(AsExpression, FromSqlRow)]` would give, had the model derived them.
macro_rules! column_value {
    ($type:ty as $sql:ty $(, $generic:ident)?) => {
        bindable!($type, $sql $(, $generic)?);
        bindable!(&$type, $sql $(, $generic)?);
        bindable!($type, Nullable<$sql> $(, $generic)?);
        bindable!(&$type, Nullable<$sql> $(, $generic)?);

        impl<DB: Backend, $($generic)?> ToSql<Nullable<$sql>, DB> for $type
        where
            Self: ToSql<$sql, DB>,
        {
            fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, DB>) -> serialize::Result {
                ToSql::<$sql, DB>::to_sql(self, out)
            }
        }

        impl<DB: Backend, $($generic)?> Queryable<$sql, DB> for $type
        where
            Self: FromSql<$sql, DB>,
        {
            type Row = Self;

            fn build(row: Self) -> deserialize::Result<Self> {
                Ok(row)
            }
        }
    };
}

column_value!(Id<K> as Uid, K);

impl<K> ToSql<Uid, Pg> for Id<K> {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
        out.write_all(self.uuid().as_bytes())?;
        Ok(IsNull::No)
    }
}

impl<K> ToSql<Uid, Sqlite> for Id<K> {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Sqlite>) -> serialize::Result {
        out.set_value(self.uuid().as_bytes().as_slice());
        Ok(IsNull::No)
    }
}

impl<K> FromSql<Uid, Pg> for Id<K> {
    fn from_sql(value: PgValue<'_>) -> deserialize::Result<Self> {
        Ok(Self::from_uuid(Uuid::from_slice(value.as_bytes())?))
    }
}

impl<K> FromSql<Uid, Sqlite> for Id<K> {
    fn from_sql(value: SqliteValue<'_, '_, '_>) -> deserialize::Result<Self> {
        let bytes = <Vec<u8> as FromSql<Binary, Sqlite>>::from_sql(value)?;
        Ok(Self::from_uuid(Uuid::from_slice(&bytes)?))
    }
}

column_value!(Timestamp as BigInt);

impl ToSql<BigInt, Pg> for Timestamp {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
        out.write_all(&self.micros().to_be_bytes())?;
        Ok(IsNull::No)
    }
}

impl ToSql<BigInt, Sqlite> for Timestamp {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Sqlite>) -> serialize::Result {
        out.set_value(self.micros());
        Ok(IsNull::No)
    }
}

impl<DB: Backend> FromSql<BigInt, DB> for Timestamp
where
    i64: FromSql<BigInt, DB>,
{
    fn from_sql(value: DB::RawValue<'_>) -> deserialize::Result<Self> {
        i64::from_sql(value).map(Self::from_micros)
    }
}

macro_rules! stored_as_text {
    ($($name:ident),+) => {$(
        column_value!($name as Text);

        impl<DB: Backend> ToSql<Text, DB> for $name
        where
            str: ToSql<Text, DB>,
        {
            fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, DB>) -> serialize::Result {
                self.as_str().to_sql(out)
            }
        }

        impl<DB: Backend> FromSql<Text, DB> for $name
        where
            String: FromSql<Text, DB>,
        {
            fn from_sql(value: DB::RawValue<'_>) -> deserialize::Result<Self> {
                let text = <String as FromSql<Text, DB>>::from_sql(value)?;
                Self::parse(&text).ok_or_else(|| format!("unknown stored value {text}").into())
            }
        }
    )+};
}
stored_as_text!(ActorType, RoleScope, SkillMode);

/// A path as bytes, in which a subtree is a range.
pub fn encode_path(path: impl IntoIterator<Item = TenantId>) -> Vec<u8> {
    path.into_iter()
        .flat_map(|id| *id.uuid().as_bytes())
        .collect()
}

pub fn decode_path(bytes: &[u8]) -> Vec<TenantId> {
    let ids = bytes.as_chunks::<16>().0.iter();
    ids.map(|id| Id::from_uuid(Uuid::from_bytes(*id))).collect()
}
