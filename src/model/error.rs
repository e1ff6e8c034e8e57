//! The one error type that every room returns and every door translates.

use std::fmt::Display;
use std::time::Duration;

use super::spelled_enum;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// Something that a person can correct. The list is never empty.
    #[error("{}", .0.iter().map(|error| error.message.as_str()).collect::<Vec<_>>().join(" "))]
    Refused(Vec<UserError>),
    #[error("A valid credential is required.")]
    Unauthenticated,
    #[error("Your tenant is suspended.")]
    Suspended,
    /// The call's default tenant does not exist or is out of reach; the two look alike.
    #[error("The Rolegate-Tenant header or the route names no tenant that you can see.")]
    UnknownTenant,
    #[error("You are a user in several tenants. Name one in the Rolegate-Tenant header.")]
    AmbiguousTenant,
    #[error("{0}")]
    BadRequest(String),
    #[error("The request body is over the limit of 2 MiB.")]
    BodyTooLarge,
    #[error("{0}")]
    TooComplex(String),
    #[error("This actor is over the rate limit.")]
    RateLimited { retry_after: Duration },
    #[error("The request ran past the request time limit.")]
    Timeout,
    #[error("{} Try again shortly.", .0.public.unwrap_or("The service is unavailable."))]
    Unavailable(Cause),
    #[error("An internal error occurred.")]
    Internal(Cause),
}

/// What went wrong underneath. It has no `Display`, so that it cannot slip into a reply.
#[derive(Clone, Debug, PartialEq)]
pub struct Cause {
    text: String,
    /// Set if it is a limit, which callers are told.
    public: Option<&'static str>,
}

impl Cause {
    fn hidden(cause: impl Display) -> Self {
        Self {
            text: cause.to_string(),
            public: None,
        }
    }
}

impl Error {
    pub fn internal(cause: impl Display) -> Self {
        Self::Internal(Cause::hidden(cause))
    }

    pub fn unavailable(cause: impl Display) -> Self {
        Self::Unavailable(Cause::hidden(cause))
    }

    /// There is no room just now. `sentence` names the limit, to the caller too.
    pub(crate) fn crowded(sentence: &'static str) -> Self {
        Self::Unavailable(Cause {
            public: Some(sentence),
            ..Cause::hidden(sentence)
        })
    }

    pub(crate) fn is_crowded(&self) -> bool {
        matches!(self, Self::Unavailable(cause) if cause.public.is_some())
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::BadRequest(message.into())
    }

    /// `limit` names it, as in "limit of 10 things".
    pub(crate) fn over(limit: &str) -> Self {
        Self::TooComplex(format!("The request is over the {limit}."))
    }

    pub(crate) fn over_nodes() -> Self {
        Self::over(&format!(
            "limit of {} possible nodes",
            super::limits::POSSIBLE_NODES
        ))
    }

    pub(crate) fn too_deep() -> Self {
        Self::over(&format!("nesting limit of {}", super::limits::NESTING))
    }

    /// `what` says what the text failed to be, as in "The body is not a GraphQL request".
    pub fn unreadable_json(what: &str, error: &serde_json::Error) -> Self {
        if error.to_string().starts_with("recursion limit") {
            return Self::too_deep();
        }
        Self::BadRequest(format!("{what}: {error}."))
    }

    /// The underlying fault, for the operator's eyes only.
    pub fn cause(&self) -> Option<&str> {
        match self {
            Self::Unavailable(cause) | Self::Internal(cause) => Some(&cause.text),
            _ => None,
        }
    }

    /// Each door calls this once as it turns the error into a reply, which drops the cause.
    pub fn log(&self) {
        if let Some(cause) = self.cause() {
            tracing::error!(cause, "{self}");
        }
    }

    pub fn is_refusal(&self, code: UserErrorCode) -> bool {
        matches!(self, Self::Refused(errors) if errors.iter().any(|error| error.code == code))
    }

    pub fn code(&self) -> &'static str {
        match self {
            Self::Refused(_) if self.is_refusal(UserErrorCode::Forbidden) => "FORBIDDEN",
            Self::Suspended => "FORBIDDEN",
            Self::Unauthenticated => "UNAUTHENTICATED",
            Self::Refused(_) | Self::UnknownTenant | Self::AmbiguousTenant => "BAD_REQUEST",
            Self::BadRequest(_) => "BAD_REQUEST",
            Self::BodyTooLarge | Self::TooComplex(_) => "TOO_COMPLEX",
            Self::RateLimited { .. } => "RATE_LIMITED",
            Self::Timeout => "TIMEOUT",
            Self::Unavailable(_) => "UNAVAILABLE",
            Self::Internal(_) => "INTERNAL",
        }
    }

    /// The HTTP status of a request that fails as a whole, unless its dialect has another.
    pub fn status(&self) -> u16 {
        match self {
            Self::Refused(_) if self.is_refusal(UserErrorCode::Forbidden) => 403,
            Self::Suspended => 403,
            Self::Unauthenticated => 401,
            Self::Refused(_) | Self::UnknownTenant | Self::AmbiguousTenant => 400,
            Self::BadRequest(_) | Self::TooComplex(_) => 400,
            Self::BodyTooLarge => 413,
            Self::RateLimited { .. } => 429,
            Self::Timeout | Self::Unavailable(_) => 503,
            Self::Internal(_) => 500,
        }
    }
}

spelled_enum!(UserErrorCode {
    Invalid = "INVALID",
    NotFound = "NOT_FOUND",
    Forbidden = "FORBIDDEN",
    NameConflict = "NAME_CONFLICT",
    ExternalIdConflict = "EXTERNAL_ID_CONFLICT",
    InUse = "IN_USE",
    BuiltIn = "BUILT_IN",
    Archived = "ARCHIVED",
    CrossTenant = "CROSS_TENANT",
    Cycle = "CYCLE",
    Escalation = "ESCALATION",
    LastAdministrator = "LAST_ADMINISTRATOR",
    StaleVersion = "STALE_VERSION",
    ReadOnly = "READ_ONLY",
    Linked = "LINKED",
    LastHolder = "LAST_HOLDER",
    RolledBack = "ROLLED_BACK",
    Managed = "MANAGED",
});

impl UserErrorCode {
    pub fn because(self, message: impl Into<String>) -> UserError {
        UserError {
            code: self,
            message: message.into(),
            field: None,
            conflicting_id: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct UserError {
    pub code: UserErrorCode,
    pub message: String,
    /// The dotted path of the argument at fault, such as `input.roleIds.2`.
    pub field: Option<String>,
    pub conflicting_id: Option<String>,
}

impl UserError {
    pub fn at(self, field: impl Display) -> Self {
        let field = Some(field.to_string());
        Self { field, ..self }
    }

    pub fn conflicting_with(self, conflicting_id: Option<String>) -> Self {
        Self {
            conflicting_id,
            ..self
        }
    }
}

impl From<UserError> for Error {
    fn from(error: UserError) -> Self {
        Self::Refused(vec![error])
    }
}

/// Why a value was not accepted, as the end of a sentence: "must not be empty".
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

impl Invalid {
    pub fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }

    pub fn at(self, field: impl Display) -> UserError {
        let field = field.to_string();
        let shown = field.strip_prefix("input.").unwrap_or(&field);
        UserErrorCode::Invalid
            .because(format!("`{shown}` {self}."))
            .at(&field)
    }
}
