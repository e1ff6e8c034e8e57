//! The manual cannot drift from the command line.

use crate::support::rolegate;

#[test]
fn every_flag_of_serve_is_in_the_manual_and_has_its_variable() {
    let manual = include_str!("../../../docs/operations.md");
    let help = rolegate()
        .args(["serve", "--help"])
        .output()
        .unwrap()
        .stdout;
    let help = String::from_utf8(help).unwrap();

    let flags = help
        .lines()
        .filter_map(|line| line.trim().strip_prefix("--")?.split(' ').next());
    let flags: Vec<_> = flags.collect();

    assert!(flags.contains(&"listen"));
    for flag in flags {
        assert!(
            manual.contains(&format!("| `--{flag}`")),
            "--{flag} is not in the manual"
        );
        let variable = format!("ROLEGATE_{}", flag.to_uppercase().replace('-', "_"));
        assert!(help.contains(&variable), "there is no {variable}");
    }
}
