//! The object types, by topic. Their doc comments are what API clients read.

mod actor;
mod audit;
mod decision;
mod enums;
mod filters;
mod grant;
mod group;
mod node;
mod provider;
mod repository;
mod resource;
mod review;
mod role;
mod tenant;
mod user;

pub use actor::*;
pub use audit::*;
pub use decision::*;
pub use enums::*;
pub use filters::*;
pub use grant::*;
pub use group::*;
pub use node::*;
pub use provider::*;
pub use repository::*;
pub use resource::*;
pub use role::*;
pub use tenant::*;
pub use user::*;

/// Declares the GraphQL face of an entity.
macro_rules! wrapper {
    ($name:ident($inner:ty)) => {
        #[derive(Clone)]
        pub struct $name(pub $inner);

        impl From<$inner> for $name {
            fn from(inner: $inner) -> Self {
                Self(inner)
            }
        }
    };
}
use wrapper;
