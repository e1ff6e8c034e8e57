//! The pages for browsers, as far as they can be tested without one.

mod pages;
