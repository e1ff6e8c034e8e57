//! The form of the client's reply: for each place and each type, the keys and where they come from.

use apollo_compiler::ast::Type;
use apollo_compiler::collections::{IndexMap, IndexSet};
use apollo_compiler::executable::{Field, Selection, SelectionSet};
use apollo_compiler::{Name, Node};
use foldhash::HashMap;

use super::meter::Meter;
use super::operation::{Check, Site, View, address, is_introspection};
use crate::model::Result;

pub type ShapeId = usize;

#[derive(Default)]
pub struct Shapes {
    all: Vec<Shape>,
    pub root: ShapeId,
    /// The checks that wait for an object.
    pub late: IndexSet<Check>,
    /// For each introspection key, the fields that share it.
    pub introspections: Vec<Vec<Node<Field>>>,
    pub denials: Vec<Denial>,
    pub typename_key: String,
}

pub struct Denial {
    pub coordinate: String,
    /// The keys that lead to the first place where it is asked.
    pub path: Vec<Name>,
}

pub enum Shape {
    Concrete(Variant),
    Abstract(HashMap<Name, Variant>),
}

pub struct Variant {
    pub object: Name,
    pub late: Vec<Late>,
    /// Whether it may be withheld, by its own checks or with its node.
    pub is_guarded: bool,
    pub entries: Vec<Entry>,
}

pub struct Late {
    pub check: usize,
    /// For each field that the rule reads, the keys at which its value may stand.
    pub keys: Vec<Vec<String>>,
}

pub struct Entry {
    pub key: Name,
    pub name: Name,
    pub ty: Type,
    pub content: Content,
    /// It is asked only for its checks.
    pub is_hidden: bool,
}

pub enum Content {
    Denied,
    /// A denied `node` that has checks of its own, which it then cannot pass.
    DeniedNode,
    Typename,
    Introspection(usize),
    Leaf,
    Objects(ShapeId),
}

impl Shape {
    pub fn variants(&self) -> impl Iterator<Item = &Variant> {
        let (only, many) = match self {
            Self::Concrete(only) => (Some(only), None),
            Self::Abstract(many) => (None, Some(many)),
        };
        only.into_iter()
            .chain(many.into_iter().flat_map(HashMap::values))
    }
}

impl Shapes {
    pub fn of(view: View, meter: &mut Meter) -> Result<Self> {
        let mut builder = Builder {
            view,
            meter,
            shapes: Self::default(),
            known: HashMap::default(),
            path: Vec::new(),
        };
        let root = &view.operation.definition.selection_set;
        let variant = builder.variant(&root.ty, &[(root, None)], Vec::new())?;
        let mut shapes = builder.shapes;
        shapes.root = shapes.all.len();
        shapes.all.push(Shape::Concrete(variant));
        shapes.typename_key = view.operation.keys.for_typename();
        Ok(shapes)
    }

    pub fn get(&self, id: ShapeId) -> &Shape {
        &self.all[id]
    }
}

/// Selections, and the field that they belong to.
type Scope<'a> = (&'a SelectionSet, Option<&'a Node<Field>>);

struct Builder<'a> {
    view: View<'a>,
    meter: &'a mut Meter,
    shapes: Shapes,
    /// Implementations mostly agree on a field, and without this each level would multiply them.
    known: HashMap<(&'a Name, Vec<usize>, Vec<Check>), ShapeId>,
    path: Vec<Name>,
}

impl<'a> Builder<'a> {
    fn variant(
        &mut self,
        object: &'a Name,
        scopes: &[Scope<'a>],
        late: Vec<Check>,
    ) -> Result<Variant> {
        let (operation, mut sites) = (self.view.operation, IndexMap::default());
        for scope in scopes {
            self.collect(object, *scope, &mut sites)?;
        }
        let mut entries = Vec::with_capacity(sites.len());
        for (key, sites) in &sites {
            self.path.push(Name::clone(key));
            entries.push(self.entry(sites)?);
            self.path.pop();
        }
        let keys = |name: &Name| {
            let is_plain = |site: &Site| self.view.is_plainly(site.field, name);
            let asked = sites.get(name).filter(|sites| sites.iter().all(is_plain));
            let hidden = operation.keys.for_field(object, name);
            [hidden]
                .into_iter()
                .chain(asked.map(|_| name.to_string()))
                .collect()
        };
        let late = late.into_iter().map(|check| Late {
            keys: operation.book.rule(check.rule).fields().map(keys).collect(),
            check: self.shapes.late.insert_full(check).0,
        });
        let late: Vec<_> = late.collect();
        Ok(Variant {
            object: object.clone(),
            is_guarded: !late.is_empty() || operation.book.filters(object, "node"),
            late,
            entries,
        })
    }

    fn collect(
        &mut self,
        object: &'a Name,
        (set, parent): Scope<'a>,
        sites: &mut IndexMap<&'a Name, Vec<Site<'a>>>,
    ) -> Result<()> {
        let view = self.view;
        self.meter.steps(set.selections.len())?;
        for selection in set.selections.iter().filter(|it| view.includes(it)) {
            match (selection, view.operation.inside(selection)) {
                (Selection::Field(field), _) => {
                    let site = Site {
                        object,
                        field,
                        parent,
                    };
                    sites.entry(field.response_key()).or_default().push(site);
                }
                (_, Some(fragment)) if view.operation.applies(fragment, object) => {
                    self.collect(object, (fragment, parent), sites)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The sites share a key, so they are one field with the same arguments. There is at least one.
    fn entry(&mut self, sites: &[Site<'a>]) -> Result<Entry> {
        let Site { object, field, .. } = sites[0];
        let operation = self.view.operation;
        let is_hidden = operation.keys.strip(field.response_key()).is_some();
        let content = if !sites.iter().all(|site| self.view.allows(*site)) {
            self.meter.steps(self.path.len() / 4)?;
            self.shapes.denials.extend((!is_hidden).then(|| Denial {
                coordinate: format!("{object}.{}", field.name),
                path: self.path.clone(),
            }));
            match field.name == "node" && operation.book.filters(object, "node") {
                true => Content::DeniedNode,
                false => Content::Denied,
            }
        } else if field.name == "__typename" {
            Content::Typename
        } else if is_introspection(field) {
            let fields = sites.iter().map(|site| site.field.clone());
            self.shapes.introspections.push(fields.collect());
            Content::Introspection(self.shapes.introspections.len() - 1)
        } else if field.selection_set.is_empty() {
            Content::Leaf
        } else {
            Content::Objects(self.shape(sites)?)
        };
        Ok(Entry {
            key: field.response_key().clone(),
            name: field.name.clone(),
            ty: operation.definition_at(sites[0]).ty.clone(),
            content,
            is_hidden,
        })
    }

    fn shape(&mut self, sites: &[Site<'a>]) -> Result<ShapeId> {
        let (operation, Site { object, field, .. }) = (self.view.operation, sites[0]);
        let (book, definition) = (&operation.book, operation.definition_at(sites[0]));
        let late = |rules: &[usize]| -> Vec<Check> {
            let late = rules.iter().filter(|rule| book.rule(**rule).is_late());
            late.map(|rule| operation.check(*rule, field, definition))
                .collect()
        };
        let (returned, of_field) = (
            definition.ty.inner_named_type(),
            late(book.of_field(object, &field.name)),
        );
        let mut fields: Vec<_> = sites.iter().map(|site| address(site.field)).collect();
        // The rules of the returned types see the arguments, whose defaults may be the object's own.
        fields.extend(
            (definition.arguments != field.definition.arguments).then(|| address(definition)),
        );
        let key = (returned, fields, of_field);
        if let Some(known) = self.known.get(&key) {
            return Ok(*known);
        }
        let scopes = sites
            .iter()
            .map(|site| (&site.field.selection_set, Some(site.field)));
        let scopes: Vec<_> = scopes.collect();
        let mut variant = |object: &'a Name| {
            let own = late(book.of_object(object)).into_iter();
            let own = own.filter(|check| !key.2.contains(check));
            self.meter.steps(1)?;
            self.variant(object, &scopes, key.2.iter().cloned().chain(own).collect())
        };
        let shape = match book.is_object(returned) {
            true => Shape::Concrete(variant(returned)?),
            false => {
                let objects = book.possible(returned).iter();
                let variants = objects.map(|object| Ok((object.clone(), variant(object)?)));
                Shape::Abstract(variants.collect::<Result<_>>()?)
            }
        };
        self.shapes.all.push(shape);
        Ok(*self.known.entry(key).or_insert(self.shapes.all.len() - 1))
    }
}
