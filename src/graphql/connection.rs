//! The one Relay connection, over a list in memory or one in the database.

use std::sync::Arc;

use async_graphql::{Context, Object, SimpleObject};
use futures_util::TryFutureExt;
use futures_util::future::BoxFuture;
use uuid::Uuid;

use super::fault::FieldResult;
use super::paging::Paging;
use super::session::Session;
use super::types;
use crate::directory::{CountOf, Declared, Listed, PageOf, Query};
use crate::model::{self, Id, ListName, Page, Positioned, Window};

/// A list in the database. Its page and its count are each fetched only if selected.
trait Source<T>: Send + Sync {
    fn page<'a>(&self, session: &'a Session, window: Window)
    -> BoxFuture<'a, FieldResult<Page<T>>>;
    fn count<'a>(&self, session: &'a Session) -> BoxFuture<'a, FieldResult<u64>>;
}

impl<T: Send + 'static, U: Into<T> + 'static, L: Clone + Send + Sync> Source<T> for L
where
    PageOf<L>: Query<Answer = Page<U>>,
    CountOf<L>: Query<Answer = u64>,
{
    fn page<'a>(
        &self,
        session: &'a Session,
        window: Window,
    ) -> BoxFuture<'a, FieldResult<Page<T>>> {
        Box::pin(
            session
                .load(PageOf(self.clone(), window))
                .map_ok(Page::convert),
        )
    }

    fn count<'a>(&self, session: &'a Session) -> BoxFuture<'a, FieldResult<u64>> {
        session.load(CountOf(self.clone()))
    }
}

enum Items<T> {
    Ready { page: Page<T>, total: usize },
    Stored(Box<dyn Source<T>>, Box<Window>),
}

pub struct Connection<T> {
    name: ListName,
    items: Items<T>,
}

/// A connection whose arguments have been checked, and which now needs its list.
pub struct Pager {
    pub name: ListName,
    pub window: Window,
}

impl Paging {
    /// For the field that is being resolved, which is a list of `owner`.
    pub(crate) fn of<K>(self, context: &Context<'_>, owner: Id<K>) -> FieldResult<Pager> {
        Pager::new(context, &context.item.node.name.node, owner.uuid(), self)
    }
}

impl Pager {
    pub fn new(
        context: &Context<'_>,
        field: &str,
        owner: &Uuid,
        paging: Paging,
    ) -> FieldResult<Self> {
        let (name, window) = paging.resolve(field, owner, Session::of(context).page_limit)?;
        Ok(Self { name, window })
    }

    /// `sorted` is in ascending order of position.
    pub fn over<T: Positioned + Clone, C: From<Connection<T>>>(self, sorted: &[T]) -> C {
        let (page, total) = (self.window.slice(sorted), sorted.len());
        let items = Items::Ready { page, total };
        Connection {
            name: self.name,
            items,
        }
        .into()
    }

    pub fn stored<
        T: Send + 'static,
        U: Into<T> + 'static,
        L: Clone + Send + Sync + 'static,
        C: From<Connection<T>>,
    >(
        self,
        list: L,
    ) -> C
    where
        PageOf<L>: Query<Answer = Page<U>>,
        CountOf<L>: Query<Answer = u64>,
    {
        let items = Items::Stored(Box::new(list), Box::new(self.window));
        Connection {
            name: self.name,
            items,
        }
        .into()
    }
}

/// Where a page lies in its list.
#[derive(SimpleObject)]
pub struct PageInfo {
    /// Whether items follow this page. Paging backward, it says whether `before` was given.
    has_next_page: bool,
    /// Whether items precede this page. Paging forward, it says whether any were skipped.
    has_previous_page: bool,
    /// The cursor of the first item; null for an empty page.
    start_cursor: Option<String>,
    /// The cursor of the last item; null for an empty page.
    end_cursor: Option<String>,
}

impl<T: Positioned + Clone + Send + Sync> Connection<T> {
    async fn page(&self, context: &Context<'_>) -> FieldResult<Page<T>> {
        match &self.items {
            Items::Ready { page, .. } => Ok(page.clone()),
            Items::Stored(list, window) => {
                list.page(Session::of(context), Window::clone(window)).await
            }
        }
    }

    async fn total(&self, context: &Context<'_>) -> FieldResult<i32> {
        let total = match &self.items {
            Items::Ready { total, .. } => *total as u64,
            Items::Stored(list, _) => list.count(Session::of(context)).await?,
        };
        Ok(i32::try_from(total).unwrap_or(i32::MAX))
    }

    async fn page_info(&self, context: &Context<'_>) -> FieldResult<PageInfo> {
        let page = self.page(context).await?;
        Ok(PageInfo {
            has_next_page: page.has_next,
            has_previous_page: page.has_previous,
            start_cursor: page.items.first().map(|item| self.cursor(item)),
            end_cursor: page.items.last().map(|item| self.cursor(item)),
        })
    }

    fn cursor(&self, item: &T) -> String {
        self.name.cursor(&item.position(self.name.order()))
    }
}

macro_rules! connections {
    ($($connection:ident, $edge:ident: $item:ty => $node:ident;)+) => {$(
        /// One item of a list, with its place in it.
        #[derive(SimpleObject)]
        pub struct $edge {
            /// An opaque position, for `after` or `before` on the same list in the same order.
            pub cursor: String,
            /// The item.
            pub node: types::$node,
        }

        pub struct $connection(Connection<$item>);

        impl From<Connection<$item>> for $connection {
            fn from(connection: Connection<$item>) -> Self {
                Self(connection)
            }
        }

        /// One page of a list.
        #[Object]
        impl $connection {
            /// The page's items, with their cursors.
            async fn edges(&self, ctx: &Context<'_>) -> FieldResult<Vec<$edge>> {
                let edge = |item: $item| $edge { cursor: self.0.cursor(&item), node: item.into() };
                Ok(self.0.page(ctx).await?.items.into_iter().map(edge).collect())
            }

            /// The page's items.
            async fn nodes(&self, ctx: &Context<'_>) -> FieldResult<Vec<types::$node>> {
                Ok(self.0.page(ctx).await?.items.into_iter().map(Into::into).collect())
            }

            /// Where the page lies in the list.
            async fn page_info(&self, ctx: &Context<'_>) -> FieldResult<PageInfo> {
                self.0.page_info(ctx).await
            }

            /// The number of items in the whole list, after filters. It is counted only if selected.
            async fn total_count(&self, ctx: &Context<'_>) -> FieldResult<i32> {
                self.0.total(ctx).await
            }
        }
    )+};
}

connections! {
    TenantConnection, TenantEdge: Arc<model::Tenant> => Tenant;
    RoleConnection, RoleEdge: Arc<model::Role> => Role;
    UserConnection, UserEdge: Arc<model::Actor> => User;
    ActorConnection, ActorEdge: Arc<model::Actor> => Actor;
    GroupConnection, GroupEdge: Arc<model::Group> => Group;
    GrantConnection, GrantEdge: Arc<model::Grant> => Grant;
    PermissionConnection, PermissionEdge: model::Entry => Permission;
    DeclaredPermissionConnection, DeclaredPermissionEdge: Declared => DeclaredPermission;
    RepositoryConnection, RepositoryEdge: Arc<model::Repository> => Repository;
    SkillConnection, SkillEdge: Arc<model::Skill> => Skill;
    MembershipConnection, MembershipEdge: model::Membership => Membership;
    CredentialConnection, CredentialEdge: Arc<model::Credential> => Credential;
    IdentityProviderConnection, IdentityProviderEdge: Arc<model::IdentityProvider> => IdentityProvider;
    AuditEventConnection, AuditEventEdge: Arc<model::AuditEvent> => AuditEvent;
    ResourceConnection, ResourceEdge: Listed => Resource;
    ScopedGrantConnection, ScopedGrantEdge: Arc<model::ScopedGrant> => ScopedGrant;
}
