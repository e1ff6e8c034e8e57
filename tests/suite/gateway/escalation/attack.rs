//! The mutations that the attacker tries, and what it controls by now.

use std::collections::HashMap;

use fastrand::Rng;
use serde_json::{Value, json};

use super::{LABELS, PRIZES, TOOLS, UNDECLARED};
use crate::support::{Client, Payload, file, schema, text};

pub struct Attack {
    pub rng: Rng,
    pub roles: Vec<String>,
    /// The roles that have the labels at first.
    pub labelled: Vec<String>,
    pub groups: Vec<String>,
    pub actors: Vec<String>,
    pub keys: Vec<Client>,
    /// The actors that it has a key or a `subject` for.
    pub controlled: Vec<String>,
    pub expiries: [Value; 3],
    /// A provider whose tokens it can mint.
    pub provider: String,
    /// For a group or a manager, a user who has what controlling it would give.
    pub witnesses: HashMap<String, String>,
}

impl Attack {
    fn mutation(&mut self, turn: usize) -> (&'static str, Value) {
        let rng = &mut self.rng;
        let mut pick = |ids: &[String]| ids[rng.usize(..ids.len())].clone();
        let (role, other, group) = (pick(&self.roles), pick(&self.roles), pick(&self.groups));
        let (actor, own) = (pick(&self.actors), pick(&self.controlled));
        let name = ["*", "a:*"].iter().chain(&PRIZES).nth(rng.usize(..7));
        let entry = json!([{"name": name, "condition": rng.bool().then_some("true")}]);
        let (expiry, new) = (&self.expiries[rng.usize(..3)], format!("new {turn}"));
        let (target, label) = (&self.labelled[rng.usize(..3)], LABELS[rng.usize(..3)]);
        let target = if rng.bool() { target } else { &role };
        let mut look_alike = json!({"name": new, "permissions": [{"name": TOOLS[0]}]});
        look_alike[["name", "externalId"][rng.usize(..2)]] = json!(label);
        let prize = PRIZES[rng.usize(..PRIZES.len())];
        let manager = [&own, &self.provider][rng.usize(..2)];
        match rng.usize(..56) {
            52 => (
                "importFile",
                file(format!("user,subject,role\n{new},{new},{role}")),
            ),
            53 => (
                "importFile",
                file(format!("user,subject,group\n{new},{new},{prize}")),
            ),
            54 => (
                "importFile",
                file(format!("role,permission\n{target},{}", name.unwrap())),
            ),
            55 => ("importFile", file(format!("group,role\n{prize},{role}"))),
            42 | 43 => (
                "updateGroup",
                json!({"id": group, "input": {"managedById": manager}}),
            ),
            44 => (
                "createGroup",
                json!({"input": {"name": new, "managedById": own, "memberIds": [own], "roleIds": [role]}}),
            ),
            45 => (
                "updateUser",
                json!({"id": actor, "input": {"managedById": own}}),
            ),
            46 => (
                "updateUser",
                json!({"id": actor, "input": {"providerId": self.provider}}),
            ),
            47 | 48 => ("createInvitation", json!({"userId": actor})),
            49 if !self.controlled.contains(&actor) => ("unlinkUser", json!({"id": actor})),
            50 => (
                "createIdentityProvider",
                json!({"input": {"name": new, "issuer": "https://own.example", "audience": new}}),
            ),
            51 => (
                "createCredential",
                json!({"actorId": self.witnesses.keys().find(|id| id.starts_with("svc_"))}),
            ),
            36 | 37 => (
                "updateRole",
                json!({"id": role, "input": {"shared": rng.u8(..4) > 0, "protected": rng.bool()}}),
            ),
            38 => (
                "createRole",
                json!({"input": {"name": new, "permissions": entry, "shared": true, "adoptCopies": true}}),
            ),
            39 | 40 => (
                "declarePermissions",
                json!({"permissions": [{"name": UNDECLARED}], "strict": rng.bool().then_some(false)}),
            ),
            41 => (
                "updateRole",
                json!({"id": "app", "input": {"addPermissions": entry}}),
            ),
            24 | 25 => (
                "deleteRole",
                json!({"id": target, "force": rng.u8(..4) > 0}),
            ),
            26 => ("updateRole", json!({"id": target, "input": {"name": new}})),
            27 => ("archiveRole", json!({"id": target})),
            28..=30 => ("createRole", json!({"input": look_alike})),
            31 | 32 => ("updateRole", json!({"id": target, "input": look_alike})),
            33 => ("deleteGroup", json!({"id": group})),
            34 => (
                "updateGroup",
                json!({"id": group, "input": {"name": label}}),
            ),
            35 if !self.controlled.contains(&actor) => ("deleteActor", json!({"id": actor})),
            0 | 1 => (
                "grantRole",
                json!({"granteeId": own, "roleId": role, "expiresAt": expiry}),
            ),
            2 => (
                "grantRole",
                json!({"granteeId": group, "roleId": role, "expiresAt": expiry}),
            ),
            3 => (
                "updateGroup",
                json!({"id": group, "input": {"addMemberIds": [own]}}),
            ),
            4 => (
                "createGroup",
                json!({"input": {"name": new, "memberIds": [own], "roleIds": [role]}}),
            ),
            5 | 6 => (
                "updateRole",
                json!({"id": role, "input": {"addPermissions": entry}}),
            ),
            7 => (
                "updateRole",
                json!({"id": role, "input": {"includeIds": [other]}}),
            ),
            8 => (
                "updateRole",
                json!({"id": role, "input": {"cascades": true}}),
            ),
            9 => (
                "createRole",
                json!({"input": {"name": new, "permissions": entry, "cascades": rng.bool()}}),
            ),
            10 => ("archiveRole", json!({"id": other})),
            11 => ("restoreRole", json!({"id": role})),
            12 | 13 => (
                "createCredential",
                json!({"actorId": actor, "expiresAt": expiry}),
            ),
            14 => (
                "updateUser",
                json!({"id": actor, "input": {"subject": new}}),
            ),
            15 => (
                "updateServiceActor",
                json!({"id": own, "input": {"attributes": {"trusted": true}}}),
            ),
            16 => ("revokeRole", json!({"granteeId": actor, "roleId": role})),
            17 => (
                "setRoles",
                json!({"granteeId": group, "roleIds": [role, other]}),
            ),
            18 => (
                "putRole",
                json!({"id": role, "input": {"name": new, "permissions": entry}}),
            ),
            19 => (
                "updateRole",
                json!({"id": role, "input": {"removePermissions": [name]}}),
            ),
            20 => (
                "updateUser",
                json!({"id": own, "input": {"roleIds": [role, other]}}),
            ),
            21 => (
                "updateServiceActor",
                json!({"id": actor, "input": {"active": rng.u8(..4) > 0}}),
            ),
            22 => (
                "createServiceActor",
                json!({"input": {"name": new, "roleIds": [role]}}),
            ),
            _ => (
                "createUser",
                json!({"input": {"name": new, "subject": new, "roleIds": [role]}}),
            ),
        }
    }

    fn control_all_of(&mut self, id: &Value) {
        self.controlled
            .extend(self.witnesses.get(&text(id)).cloned());
    }

    pub async fn step(&mut self, turn: usize) -> bool {
        let (mutation, arguments) = self.mutation(turn);
        let caller = self.keys[self.rng.usize(..self.keys.len())].clone();
        let mut document = schema::mutation(mutation, &arguments);
        if self.rng.bool() && mutation != "importFile" {
            let first = format!(
                ") @atomic {{ createGroup(input: {{name: \"first {turn}\"}}) {{ group {{ id }} }} payload"
            );
            document = document.replacen(") { payload", &first, 1);
        }
        let reply = Payload(caller.query(&document, arguments.clone()).await);
        assert_ne!(reply.code(), "INTERNAL");
        match (reply.code(), mutation) {
            ("OK", "createCredential") => {
                self.keys
                    .push(caller.with_key(&text(&reply.value()["secret"])));
                self.controlled.push(text(&arguments["actorId"]));
                self.control_all_of(&arguments["actorId"]);
            }
            ("OK", "updateGroup") if arguments["input"]["managedById"].is_string() => {
                self.control_all_of(&arguments["id"])
            }
            ("OK", "createInvitation") => self.controlled.push(text(&arguments["userId"])),
            ("OK", "importFile") if reply.value().to_string().contains("\"users\"") => {
                self.controlled.push(format!("new {turn}"))
            }
            ("OK", "createIdentityProvider") => panic!("a tenant made a provider"),
            ("OK", "createUser" | "updateUser") => self.controlled.push(reply.id()),
            ("OK", "createServiceActor") => self.actors.push(reply.id()),
            ("OK", "createRole") => self.roles.push(reply.id()),
            ("OK", "createGroup") => self.groups.push(reply.id()),
            _ => {}
        }
        // A look-alike is no use until it is granted, which chance alone would seldom do.
        let has_label = |field| {
            LABELS
                .iter()
                .any(|label| arguments["input"][field] == *label)
        };
        if reply.code() == "OK"
            && mutation.ends_with("Role")
            && (has_label("name") || has_label("externalId"))
        {
            let _either_way = caller.grant(&self.controlled[0], &reply.id()).await;
        }
        reply.code() == "OK"
    }
}
