//! Ids, cursors, names and times: whatever is accepted reads back the same.
#![no_main]

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rolegate_fuzz::model::{
    ListName, Name, Order, PermissionName, Reference, RoleId, Secret, Timestamp,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = &*String::from_utf8_lossy(bytes);

    let reference = Reference::new(text);
    let role: Option<RoleId> = reference.id();
    if let Some(role) = role {
        assert!(reference.possible_ids().contains(&role.to_string()));
    }
    assert!(reference.prefix().is_none() || reference.alias().is_none());
    reference.has_legacy_form();

    let list = ListName::new("users", uuid::Uuid::nil(), Order::VARIANTS[0]);
    let start = list.cursor(&rolegate_fuzz::model::Position::of_id(&uuid::Uuid::nil()));
    let tag = &URL_SAFE_NO_PAD.decode(start).unwrap()[..8];
    for cursor in [text, &URL_SAFE_NO_PAD.encode([tag, bytes].concat())] {
        if let Ok(position) = list.position(cursor) {
            assert!(!position.text.contains('\0'));
            assert_eq!(list.position(&list.cursor(&position)), Ok(position));
        }
    }

    if let Ok(name) = Name::parse(text) {
        assert_eq!(Name::parse(name.as_str()).unwrap().as_str(), name.as_str());
    }
    if let Ok(permission) = PermissionName::parse(text) {
        assert!(!permission.as_str().contains(char::is_whitespace));
    }
    if let Ok(secret) = Secret::parse(text) {
        assert_eq!(secret.reveal(), text);
    }
    if let Ok(time) = Timestamp::parse(text) {
        assert_eq!(Timestamp::parse(&time.to_string()), Ok(time));
    }
});
