//! Shows the rules in force, and warns of the ways around them.

use apollo_compiler::Name;
use apollo_compiler::ast::{FieldDefinition, OperationType};
use apollo_compiler::schema::ObjectType;

use super::{Need, Permissions, Rule, RuleId, Rulebook, Source};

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

    /// The type of its edges, if it is a connection.
    fn edge_of(&self, type_name: &str) -> Option<&Name> {
        let edges = self.schema.type_field(type_name, "edges").ok()?;
        Some(edges.ty.inner_named_type())
    }
}

pub fn warn(book: &Rulebook, warnings: &mut Vec<String>) {
    warn_of_connections(book, warnings);
    warn_of_lookups(book, warnings);
    warn_of_nested_mutations(book, warnings);
    warn_of_mistaken_ids(book, warnings);
}

fn warn_of_connections(book: &Rulebook, warnings: &mut Vec<String>) {
    for object in book.objects() {
        let name = &object.name;
        if book.filters(name, "nodes")
            || book
                .edge_of(name)
                .is_some_and(|it| book.filters(it, "node"))
        {
            warnings.push(format!(
                "Nodes of {name} may be withheld, but its counts and `pageInfo` still tell of them."
            ));
        }
        for field in object.fields.values() {
            let edge = book.edge_of(field.ty.inner_named_type());
            let mut of_nodes = edge
                .map_or(&[][..], |it| book.of_field(it, "node"))
                .iter()
                .map(|id| book.rule(*id));
            let own = book.of_field(name, &field.name);
            let is_own = |rule: &Rule| {
                own.iter()
                    .any(|id| book.rule(*id).written.starts_with(&rule.written))
            };
            if of_nodes.any(|it| !it.is_late() && !matches!(it.need, Need::Nothing) && !is_own(it))
            {
                warnings.push(format!(
                    "{name}.{} gives counts and cursors to callers who may not see its nodes. \
                     Give it the rule that they have.",
                    field.name
                ));
            }
        }
    }
}

/// On `Site.costs`, `resourceField: "id"` is easily taken for the id of the site.
fn warn_of_mistaken_ids(book: &Rulebook, warnings: &mut Vec<String>) {
    let letters = |name: &str| name.replace(['_', '-'], "").to_lowercase();
    for object in book.objects() {
        for field in object.fields.values() {
            let (owner, returned) = (&object.name, field.ty.inner_named_type());
            for id in book.of_field(owner, &field.name) {
                if let Need::Permissions(Permissions {
                    resource: Some((kind, Source::Field(read))),
                    ..
                }) = &book.rule(*id).need
                    && letters(kind) == letters(owner)
                    && object.fields.contains_key(read)
                    && !book.possible(returned).contains(owner)
                {
                    warnings.push(format!(
                        "{owner}.{} takes the `{read}` of each {returned} for the id of a {kind}, \
                         not that of the {owner}. Name a field of {returned} that has the \
                         {kind}'s id.",
                        field.name
                    ));
                }
            }
        }
    }
}

/// Some schemas group their mutations under a root field that takes nothing.
fn warn_of_nested_mutations(book: &Rulebook, warnings: &mut Vec<String>) {
    let root = book.schema.root_operation(OperationType::Mutation);
    let fields = root
        .and_then(|it| book.schema.get_object(it))
        .into_iter()
        .flat_map(|it| it.fields.values());
    let groups = fields.filter(|it| it.arguments.is_empty());
    for group in groups.filter_map(|it| book.schema.get_object(it.ty.inner_named_type())) {
        for field in group.fields.values().filter(|it| !it.arguments.is_empty()) {
            let rules = book.of_field(&group.name, &field.name);
            if !rules.is_empty() && rules.iter().all(|id| book.rule(*id).is_late()) {
                warnings.push(format!(
                    "{}.{} is checked only after it has run. If it changes something, name the \
                     resource by an argument.",
                    group.name, field.name
                ));
            }
        }
    }
}

fn warn_of_lookups(book: &Rulebook, warnings: &mut Vec<String>) {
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
