//! `rolegate import` and `rolegate export`, run as the real binary.

mod all_or_nothing;
mod archives;
mod casbin;
mod cautions;
mod columns;
pub mod desk;
mod dialects;
mod edited_archives;
mod faults;
mod headers;
mod keycloak;
mod look_alikes;
mod matrices;
mod old_conditions;
mod review;
mod round_trip;
mod saved_files;
mod sheets;
mod twins;
mod upgrade;
mod uploads;
mod vendors;
mod workbooks;
