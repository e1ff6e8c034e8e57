//! Makes up schemas with rules, and operations on them.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Map, Value, json};

use crate::gateway::Fallback;

const OBJECTS: [&str; 4] = ["A", "B", "C", "Edge"];
const COMPOSITES: [&str; 8] = ["A", "B", "C", "Edge", "I", "J", "U", "Query"];
const ARGUMENTS: &str = r#"(id: ID = "2", input: In)"#;
const PERMISSIONS: [&str; 3] = ["p", "q", "r"];

#[derive(Clone, Debug)]
pub enum Rule {
    Public,
    Authenticated,
    Scopes(Vec<Vec<&'static str>>),
    Policy(Vec<Vec<&'static str>>),
    /// Its name, and the arguments that name its resource and its tenant.
    Permission(&'static str, Option<Named>, Option<Named>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Named {
    Fixed,
    Id,
    InputIds,
    Field,
}

impl Rule {
    pub fn is_late(&self) -> bool {
        matches!(self, Self::Permission(_, a, b) if [a, b].contains(&&Some(Named::Field)))
    }

    fn text(&self) -> String {
        let named = |of: &str, how: &Option<Named>, field: &str| match how {
            None => String::new(),
            Some(Named::Fixed) => format!(r#" {of}: "7""#),
            Some(Named::Id) => format!(r#" {of}Arg: "id""#),
            Some(Named::InputIds) => format!(r#" {of}Arg: "input.ids""#),
            Some(Named::Field) => format!(r#" {of}Field: "{field}""#),
        };
        match self {
            Self::Public => "@public".into(),
            Self::Authenticated => "@authenticated".into(),
            Self::Scopes(lists) => format!("@requiresScopes(scopes: {lists:?})"),
            Self::Policy(lists) => format!("@policy(policies: {lists:?})"),
            Self::Permission(name, resource, tenant) => {
                let kind = resource.map_or("", |_| r#" resourceType: "thing""#);
                let places = named("resource", resource, "id") + &named("tenant", tenant, "org");
                format!(r#"@permission(name: "{name}"{kind}{places})"#)
            }
        }
    }
}

pub struct World {
    /// By type and field, the field's type.
    pub fields: BTreeMap<&'static str, BTreeMap<&'static str, String>>,
    pub interfaces: BTreeMap<&'static str, Vec<&'static str>>,
    /// The coordinate, the rule, and whether it stands in the rules file.
    pub rules: Vec<(String, Rule, bool)>,
    pub fallback: Fallback,
}

pub fn named(ty: &str) -> &str {
    ty.trim_matches(['[', ']', '!'])
}

fn has_arguments(field: &str) -> bool {
    ["f", "g", "x"].contains(&field)
}

fn pick<T: Copy>(random: &mut Rng, from: &[T]) -> T {
    from[random.usize(..from.len())]
}

impl World {
    pub fn generate(random: &mut Rng) -> Self {
        let mut pool = BTreeMap::from([("id", "ID!".to_owned()), ("org", "Int".to_owned())]);
        for name in ["x", "y", "z"] {
            pool.insert(name, pick(random, &["Int", "Int", "Int!", "E", "S"]).into());
        }
        for name in ["f", "g", "h", "node"] {
            let forms = ["@", "@", "@!", "[@]", "[@!]", "[@!]!", "[[@]]"];
            let form = pick(random, if name == "node" { &forms[..3] } else { &forms });
            pool.insert(name, form.replace('@', pick(random, &COMPOSITES)));
        }
        pool.insert("edges", "[Edge!]".into());
        let mut world = Self {
            fields: BTreeMap::new(),
            interfaces: BTreeMap::from([("J", vec!["I"]), ("A", vec!["I", "J"]), ("B", vec!["I"])]),
            rules: Vec::new(),
            fallback: pick(
                random,
                &[
                    Fallback::Authenticated,
                    Fallback::Public,
                    Fallback::Public,
                    Fallback::Deny,
                ],
            ),
        };
        world
            .interfaces
            .insert("C", pick(random, &[&[][..], &["I"], &["I", "J"]]).to_vec());
        for owner in ["I", "J", "A", "B", "C", "Edge", "Query"] {
            let mut fields = pool.clone();
            fields.retain(|name, _| {
                ["id", "org"].contains(name) || owner == "Query" || random.bool()
            });
            fields.extend((owner == "Edge").then(|| ("node", pool["node"].clone())));
            for interface in world.interfaces.get(owner).into_iter().flatten() {
                fields.extend(world.fields[interface].clone());
            }
            // An implementation may promise more than its interface.
            for (name, ty) in fields.iter_mut().filter(|_| OBJECTS.contains(&owner)) {
                match random.u8(..8) {
                    0 if !ty.ends_with('!') && *name != "org" => ty.push('!'),
                    1 if ["I", "J", "U"].contains(&named(ty)) => *ty = ty.replace(named(ty), "A"),
                    _ => {}
                }
            }
            world.fields.insert(owner, fields);
        }
        let rarity = pick(random, &[4, 8, 30]);
        for owner in COMPOSITES.into_iter().chain(["E", "S"]) {
            let fields = world.fields.get(owner).into_iter().flatten();
            let fields = fields
                .map(|(name, ty)| (format!("{owner}.{name}"), has_arguments(name), named(ty)));
            let returned = if owner == "Query" { "" } else { owner };
            for (coordinate, has_arguments, returned) in
                fields.chain([(owner.into(), true, returned)])
            {
                while random.u8(..rarity) == 0 {
                    let rule = rule(random, has_arguments, COMPOSITES.contains(&returned));
                    world.rules.push((coordinate.clone(), rule, random.bool()));
                }
            }
        }
        for owner in ["A", "I", "C"].into_iter().filter(|_| random.bool()) {
            let filter = Rule::Permission("p", Some(Named::Field), None);
            world.rules.push((owner.into(), filter, false));
        }
        world
    }

    pub fn possible(&self, ty: &str) -> Vec<&'static str> {
        let is_one = |object: &&str| {
            let interfaces = self.interfaces.get(object);
            *object == ty
                || ty == "U" && ["A", "C"].contains(object)
                || interfaces.is_some_and(|it| it.contains(&ty))
        };
        OBJECTS
            .into_iter()
            .chain(["Query"])
            .filter(is_one)
            .collect()
    }

    pub fn sdl(&self) -> String {
        let on = |coordinate: &str| -> String {
            let here = self.rules.iter().filter(|it| it.0 == coordinate && !it.2);
            here.map(|it| it.1.text()).collect()
        };
        let mut sdl = format!(
            "input In {{ ids: [ID], n: Int = 1 }}\nunion U {} = A | C\nenum E {} {{ ONE }}\nscalar S {}\n",
            on("U"),
            on("E"),
            on("S")
        );
        for (owner, fields) in &self.fields {
            let kind = if ["I", "J"].contains(owner) {
                "interface"
            } else {
                "type"
            };
            let interfaces = self.interfaces.get(owner).filter(|it| !it.is_empty());
            let interfaces =
                interfaces.map_or(String::new(), |it| format!("implements {}", it.join(" & ")));
            sdl += &format!("{kind} {owner} {interfaces} {} {{\n", on(owner));
            for (name, ty) in fields {
                let arguments = if has_arguments(name) { ARGUMENTS } else { "" };
                sdl += &format!(
                    "  {name}{arguments}: {ty} {}\n",
                    on(&format!("{owner}.{name}"))
                );
            }
            sdl += "}\n";
        }
        sdl
    }

    pub fn rules_file(&self) -> String {
        let filed = self.rules.iter().filter(|it| it.2);
        filed
            .map(|it| format!("{} {}\n", it.0, it.1.text()))
            .collect()
    }

    pub fn operation(&self, random: &mut Rng) -> (String, Map<String, Value>) {
        let mut fragments = Vec::new();
        let mut text = self.selections(random, "Query", 4, &mut fragments);
        for (number, (on, body)) in fragments.iter().enumerate() {
            text += &format!("\nfragment F{number} on {on} {body}");
        }
        let offered = [
            ("on", "Boolean = true", json!(random.bool())),
            ("id", "ID", json!(random.u8(..4))),
            (
                "input",
                r#"In = {ids: "3"}"#,
                json!({"ids": pick(random, &[&[][..], &[1], &[1, 2]])}),
            ),
        ];
        let used = offered
            .into_iter()
            .filter(|it| text.contains(&format!("${}", it.0)));
        let (mut definitions, mut variables) = (String::new(), Map::new());
        for (name, ty, value) in used {
            definitions += &format!("${name}: {ty} ");
            variables.extend(random.bool().then(|| (name.to_owned(), value)));
        }
        match definitions.is_empty() {
            true => (text, variables),
            false => (format!("query({definitions}) {text}"), variables),
        }
    }

    fn selections(
        &self,
        random: &mut Rng,
        on: &str,
        depth: u8,
        fragments: &mut Vec<(&'static str, String)>,
    ) -> String {
        let overlaps = |other: &str| {
            self.possible(other)
                .iter()
                .any(|it| self.possible(on).contains(it))
        };
        let fields = self.fields.get(on).into_iter().flatten();
        let fields: Vec<_> = fields
            .filter(|it| depth > 0 || !COMPOSITES.contains(&named(it.1)))
            .collect();
        let mut text = String::new();
        for _ in 0..random.u8(1..5) {
            let switch = pick(
                random,
                &[
                    "",
                    "",
                    "",
                    "",
                    "",
                    "",
                    "@include(if: $on)",
                    "@skip(if: $on)",
                    "@skip(if: true)",
                ],
            );
            let narrower: Vec<_> = COMPOSITES.into_iter().filter(|it| overlaps(it)).collect();
            let (narrower, below) = (pick(random, &narrower), depth.saturating_sub(1));
            let reusable = fragments.iter().position(|it| overlaps(it.0));
            text += &match (random.u8(..12), reusable) {
                (0, _) => format!("__typename {switch} "),
                (1, Some(number)) => format!("...F{number} {switch} "),
                (2, _) if depth > 0 => {
                    let body = self.selections(random, narrower, below, fragments);
                    fragments.push((narrower, body));
                    format!("...F{} {switch} ", fragments.len() - 1)
                }
                (roll, _) if roll < 5 && depth > 0 || fields.is_empty() => {
                    format!(
                        "... on {narrower} {switch} {} ",
                        self.selections(random, narrower, below, fragments)
                    )
                }
                _ => {
                    let (name, ty) = pick(random, &fields);
                    let arguments = [
                        "",
                        "(id: 1)",
                        "(id: $id)",
                        "(id: null)",
                        "(input: $input)",
                        "(input: {ids: [$id, 1]})",
                    ];
                    let choice = random.usize(
                        ..if has_arguments(name) {
                            arguments.len()
                        } else {
                            1
                        },
                    );
                    // An alias may take the very key at which a rule would look.
                    let key = match (*name, choice, random.u8(..6)) {
                        ("y", _, 0) => "id".to_owned(),
                        ("z", _, 0) => "_rg0_type".to_owned(),
                        (_, 0, 1..) => name.to_string(),
                        _ => format!("{name}{choice}"),
                    };
                    let is_composite = COMPOSITES.contains(&named(ty));
                    let inside =
                        is_composite.then(|| self.selections(random, named(ty), below, fragments));
                    format!(
                        "{key}: {name}{} {switch} {} ",
                        arguments[choice],
                        inside.unwrap_or_default()
                    )
                }
            };
        }
        format!("{{ {text}}}")
    }
}

fn rule(random: &mut Rng, has_arguments: bool, returns_object: bool) -> Rule {
    let mut ways = vec![None, None];
    ways.extend(
        [Some(Named::Id), Some(Named::InputIds)]
            .into_iter()
            .filter(|_| has_arguments),
    );
    ways.extend(
        [Some(Named::Field); 3]
            .into_iter()
            .filter(|_| returns_object),
    );
    let lists: [&[&[&str]]; 4] = [
        &[&["p"]],
        &[&["p", "q"]],
        &[&["p", "q"], &["r"]],
        &[&["q"], &[]],
    ];
    let lists = pick(random, &lists).iter().map(|it| it.to_vec()).collect();
    match random.u8(..8) {
        0 => Rule::Public,
        1 => Rule::Authenticated,
        2 => Rule::Scopes(lists),
        3 => Rule::Policy(lists),
        _ => {
            let (resource, way) = (pick(random, &ways), pick(random, &ways));
            let tenant = pick(random, &[None, None, Some(Named::Fixed), way]);
            Rule::Permission(pick(random, &PERMISSIONS), resource, tenant)
        }
    }
}
