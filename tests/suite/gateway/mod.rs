//! Tests of the model, through GraphQL and the decision endpoints.

mod first_start;
