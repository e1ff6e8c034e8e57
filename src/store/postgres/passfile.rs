//! libpq's password file, whose lines are `host:port:database:user:password`.

use std::path::{Path, PathBuf};

use super::hosts::{self, Host};
use super::parameters::Parameters;

/// The file to look in, unless there is a password already.
pub fn path(parameters: &Parameters) -> Option<PathBuf> {
    let named = parameters.get("passfile").map(PathBuf::from);
    let path = named.or_else(|| Some(std::env::home_dir()?.join(".pgpass")));
    path.filter(|_| parameters.bytes("password").is_none())
}

/// As in libpq, a file that cannot be read, or that others can, has no passwords.
pub fn look_up(path: &Path, host: &Host) -> Option<String> {
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&path.metadata().ok()?) & 0o077 != 0 {
        return None;
    }
    let login = std::env::var("USER").unwrap_or_default();
    let user = host.config.get_user().unwrap_or(&login);
    let name = match host.name == hosts::local() {
        true => "localhost",
        false => &host.name,
    };
    let database = host.config.get_dbname().unwrap_or(user);
    let wanted = [name, &host.port.to_string(), database, user];
    let text = std::fs::read_to_string(path).ok()?;
    text.lines().map(fields).find_map(|fields| {
        let mut pairs = fields.iter().zip(wanted);
        let matches = pairs.all(|(field, wanted)| field == "*" || field == wanted);
        fields.get(wanted.len()).filter(|_| matches).cloned()
    })
}

fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field, mut characters) = (Vec::new(), String::new(), line.chars());
    while let Some(character) = characters.next() {
        match character {
            '\\' => field.push(characters.next().unwrap_or('\\')),
            ':' => fields.push(std::mem::take(&mut field)),
            other => field.push(other),
        }
    }
    fields.push(field);
    fields
}
