//! A last pass over the schema as it is built: it adds `@atomic`, describes the arguments that many
//! fields share, and notes each field's type for `document`.

use std::borrow::Cow;
use std::sync::OnceLock;

use async_graphql::parser::types::Field;
use async_graphql::registry::{__DirectiveLocation, MetaDirective, MetaField, MetaType, Registry};
use async_graphql::{ContextSelectionSet, OutputType, Positioned, ServerResult, Value};
use foldhash::{HashMap, HashSet};

fn shared_description(argument: &str) -> Option<&'static str> {
    Some(match argument {
        "first" => "The most items to return, from the start: 25 by default, 1,000 at most.",
        "after" => "Only items after this cursor.",
        "last" => "The most items to return, from the end. Not together with `first`.",
        "before" => "Only items before this cursor.",
        "offset" => "Items to skip, for numbered pages. Not together with `last`.",
        "orderBy" => "The order of the items: `CREATED_ASC` by default.",
        "filter" => "Only items that pass every test given.",
        "search" => {
            "Only items whose name contains this text, in any case. Accents may be left out."
        }
        "id" => "The id, its bare UUID, a built-in role's key, the `externalId` or a `subject`.",
        "tenantId" => "The tenant to look in. Left out, aliases are looked up in the default one.",
        "expectedVersion" => "Fail with `STALE_VERSION` unless `version` still has this value.",
        "input" => "The values to use.",
        _ => return None,
    })
}

#[derive(Default)]
pub struct FieldTypes {
    /// By type and field name, the field's type as it is written in the schema.
    types: HashMap<String, HashMap<String, String>>,
    connections: HashSet<String>,
}

static FIELD_TYPES: OnceLock<FieldTypes> = OnceLock::new();

impl FieldTypes {
    /// Empty until a schema has been built.
    pub fn get() -> &'static Self {
        static NONE: OnceLock<FieldTypes> = OnceLock::new();
        FIELD_TYPES
            .get()
            .unwrap_or_else(|| NONE.get_or_init(Self::default))
    }

    pub fn of(&self, parent: &str, field: &str) -> Option<&str> {
        Some(self.types.get(parent)?.get(field)?)
    }

    pub fn is_connection(&self, field: &str) -> bool {
        self.connections.contains(field)
    }
}

/// Registering this as an output type is the only hook that the library offers.
/// It adds no type.
pub struct LastPass;

impl OutputType for LastPass {
    fn type_name() -> Cow<'static, str> {
        Cow::Borrowed("LastPass")
    }

    fn create_type_info(registry: &mut Registry) -> String {
        complete_service_actor(registry);
        registry.add_directive(atomic());
        let user = registry.types.get("User").cloned();
        let mut noted = FieldTypes::default();
        for (name, kind) in &mut registry.types {
            let (MetaType::Object { fields, .. } | MetaType::Interface { fields, .. }) = kind
            else {
                continue;
            };
            for field in fields.values_mut() {
                let twin = user
                    .as_ref()
                    .and_then(|user| user.field_by_name(&field.name));
                describe(field, twin.filter(|_| name == "Actor"));
                if field.args.contains_key("first") {
                    noted.connections.insert(field.name.clone());
                }
                let of_type = noted.types.entry(name.clone()).or_default();
                of_type.insert(field.name.clone(), field.ty.clone());
            }
        }
        FIELD_TYPES.get_or_init(|| noted);
        Self::qualified_type_name()
    }

    async fn resolve(
        &self,
        _: &ContextSelectionSet<'_>,
        _: &Positioned<Field>,
    ) -> ServerResult<Value> {
        Ok(Value::Null)
    }
}

fn atomic() -> MetaDirective {
    let description = "Runs all the mutations in one transaction. If one fails, nothing is changed, \
        and each of the others has the error `ROLLED_BACK`.";
    MetaDirective {
        name: "atomic".to_owned(),
        description: Some(description.to_owned()),
        locations: vec![__DirectiveLocation::MUTATION],
        args: Default::default(),
        is_repeatable: false,
        visible: None,
        composable: None,
    }
}

/// The shared fields lead back to `ServiceActor`, so the library flattens them into it before it
/// has registered them. `User` is reached first, and gets them all.
fn complete_service_actor(registry: &mut Registry) {
    let fields_of = |name: &str| registry.types.get(name).and_then(MetaType::fields).cloned();
    let interface = fields_of("Actor").unwrap_or_default();
    let mut shared = fields_of("User").unwrap_or_default();
    shared.retain(|name, _| interface.contains_key(name));
    if let Some(MetaType::Object { fields, .. }) = registry.types.get_mut("ServiceActor") {
        let own = std::mem::replace(fields, shared);
        fields.extend(own);
    }
}

/// A field of the `Actor` interface takes its text from its `twin` on `User`.
fn describe(field: &mut MetaField, twin: Option<&MetaField>) {
    if let Some(twin) = twin {
        field.description.clone_from(&twin.description);
    }
    for (name, argument) in &mut field.args {
        let of_twin = twin.and_then(|twin| twin.args.get(name)?.description.clone());
        let shared = || shared_description(name).map(str::to_owned);
        argument.description = argument.description.take().or(of_twin).or_else(shared);
    }
}
