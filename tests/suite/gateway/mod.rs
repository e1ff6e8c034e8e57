//! Tests of the model, through GraphQL and the decision endpoints.

mod actors;
mod audit;
mod authzen;
mod bad_input;
mod batching;
mod conditions;
mod denial;
mod escalation;
mod expiry;
mod first_start;
mod forward_auth;
mod freshness;
mod groups;
mod guards;
mod ids;
mod includes;
mod last_administrator;
mod model;
mod names;
mod paging;
mod races;
mod roles;
mod skills;
mod structure;
mod subscriptions;
mod tenants;
