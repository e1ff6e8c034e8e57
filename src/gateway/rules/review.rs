//! Shows the rules in force, and warns of the ways around them.

use apollo_compiler::Name;
use apollo_compiler::ast::{FieldDefinition, OperationType};
use apollo_compiler::schema::ObjectType;

use super::{Need, Permissions, RuleId, Rulebook, Source};

impl Rulebook {
    fn objects(&self) -> impl Iterator<Item = &ObjectType> {
        let own = self.schema.types.values().filter(|it| !it.is_built_in());
        own.filter_map(|it| it.as_object())
    }

    /// A line for each field, and for each object type that has rules.
    pub fn listing(&self) -> String {
        let mut rows = Vec::new();
        for object in self.objects() {
            let name = &object.name;
            let own = Some(self.of_object(name)).filter(|it| !it.is_empty());
            rows.extend(own.map(|rules| (name.to_string(), rules)));
            let meta = ["__schema", "__type"].into_iter();
            let meta = meta.filter(|field| self.schema.type_field(name, field).is_ok());
            for field in object.fields.keys().map(Name::as_str).chain(meta) {
                rows.push((format!("{name}.{field}"), self.of_field(name, field)));
            }
        }
        let width = rows
            .iter()
            .map(|row| row.0.len())
            .max()
            .unwrap_or(0)
            .min(48);
        let line = |(coordinate, rules): (String, &[RuleId])| {
            let rules: Vec<_> = rules.iter().map(|id| &*self.rule(*id).written).collect();
            let rules = Some(rules.join(" ")).filter(|text| !text.is_empty());
            format!(
                "{coordinate:width$}  {}\n",
                rules.as_deref().unwrap_or("no rule")
            )
        };
        rows.into_iter().map(line).collect()
    }

    fn is_filtered_connection(&self, object: &ObjectType) -> bool {
        let edges = object.fields.get("edges");
        let edge = edges.and_then(|it| self.schema.get_object(it.ty.inner_named_type()));
        self.filters(&object.name, "nodes")
            || edge.is_some_and(|edge| self.filters(&edge.name, "node"))
    }
}

pub fn warn(book: &Rulebook, warnings: &mut Vec<String>) {
    for object in book.objects().filter(|it| book.is_filtered_connection(it)) {
        warnings.push(format!(
            "Nodes of {} may be withheld, but its counts and `pageInfo` still tell of them.",
            object.name
        ));
    }
    let query = book.schema.root_operation(OperationType::Query);
    let Some(query) = query.and_then(|name| book.schema.get_object(name)) else {
        return;
    };
    let names_resource = |field: &FieldDefinition| {
        book.of_field(&query.name, &field.name).iter().any(|id| {
            let Need::Permissions(Permissions { resource, .. }) = &book.rule(*id).need else {
                return false;
            };
            matches!(resource, Some((_, Source::Argument(_))))
        })
    };
    let (guarded, others): (Vec<_>, Vec<_>) =
        query.fields.values().partition(|it| names_resource(it));
    let lookups = others.into_iter().filter(|field| {
        let is_denied = |id: &RuleId| matches!(book.rule(*id).need, Need::Denial);
        !field.arguments.is_empty()
            && !book.is_object(field.ty.inner_named_type())
            && !book
                .of_field(&query.name, &field.name)
                .iter()
                .any(is_denied)
    });
    for lookup in lookups {
        for field in &guarded {
            let object = field.ty.inner_named_type();
            let own = book.of_field(&query.name, &lookup.name);
            if book.possible(lookup.ty.inner_named_type()).contains(object)
                && !(own.iter().chain(book.of_object(object))).any(|id| book.rule(*id).is_late())
            {
                warnings.push(format!(
                    "{0}.{1} reaches {object} without the `resourceArg` rule of {0}.{2}. \
                     Give {object} a `resourceField` rule.",
                    query.name, lookup.name, field.name
                ));
            }
        }
    }
}
