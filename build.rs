//! Lists the browser files for `src/server/web` to embed, and fetches GraphiQL's with npm.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const FOLDERS: [&str; 2] = ["console", "graphiql"];
/// One line for each file: its package, its version, its path there, and its hash.
const BUNDLES: &str = "web/bundles.txt";

fn main() -> io::Result<()> {
    // The migrations are embedded by a macro, which cannot tell Cargo that it read them.
    println!("cargo::rerun-if-changed=migrations");
    println!("cargo::rerun-if-changed={BUNDLES}");
    let out = PathBuf::from(env::var("OUT_DIR").map_err(io::Error::other)?);

    let mut files = Vec::new();
    for folder in FOLDERS {
        println!("cargo::rerun-if-changed=web/{folder}");
        list(&env::current_dir()?.join("web"), folder, &mut files)?;
    }
    match bundles(&out.join("npm")) {
        Ok(bundles) => files.extend(bundles),
        Err(error) => println!(
            "cargo::warning=GraphiQL is not embedded, so /graphiql will load it from a CDN: \
             {error}. To try again, run `cargo clean -p rolegate` and build."
        ),
    }

    files.sort();
    let row = |(name, path): &(String, PathBuf)| format!("({name:?}, include_bytes!({path:?})),\n");
    let rows: String = files.iter().map(row).collect();
    fs::write(out.join("web_files.rs"), format!("&[\n{rows}]"))
}

fn list(web: &Path, folder: &str, files: &mut Vec<(String, PathBuf)>) -> io::Result<()> {
    for entry in fs::read_dir(web.join(folder))? {
        let entry = entry?;
        let name = format!("{folder}/{}", entry.file_name().display());
        if entry.file_type()?.is_dir() {
            list(web, &name, files)?;
        } else if [".js", ".css", ".svg"].iter().any(|e| name.ends_with(e)) {
            files.push((name, entry.path()));
        }
    }
    Ok(())
}

/// npm runs once for each state of the list, whether it succeeds or not.
fn bundles(folder: &Path) -> io::Result<Vec<(String, PathBuf)>> {
    let wanted = fs::read_to_string(BUNDLES)?;
    let bundles = wanted.lines().filter_map(|line| {
        let mut words = line.split(' ');
        Some([words.next()?, words.next()?, words.next()?])
    });
    let bundles: Vec<[&str; 3]> = bundles.collect();

    let tried = folder.join("tried");
    if fs::read_to_string(&tried).ok().as_ref() != Some(&wanted) {
        drop(fs::remove_dir_all(folder));
        fs::create_dir_all(folder)?;
        fetch(folder, &bundles)?;
        fs::write(tried, &wanted)?;
    }
    let unpacked = |[package, _, path]: [&str; 3]| {
        let file = folder.join(package).join("package").join(path);
        match file.is_file() {
            true => Ok((format!("vendor/{package}/{path}"), file)),
            false => Err(io::Error::other(format!("npm could not fetch {package}"))),
        }
    };
    bundles.into_iter().map(unpacked).collect()
}

/// The bundles are self-contained, so `npm pack` spares us the 100 MB of their dependencies.
/// The page gives each one's hash, and a browser refuses a file that differs.
fn fetch(folder: &Path, bundles: &[[&str; 3]]) -> io::Result<()> {
    let npm = if cfg!(windows) { "npm.cmd" } else { "npm" };
    let packages = bundles.iter().map(|[name, at, _]| format!("{name}@{at}"));
    let mut pack = Command::new(npm);
    pack.args(["pack", "--silent", "--ignore-scripts", "--cache=cache"])
        .args(["--fetch-retries=0", "--fetch-timeout=30000"])
        .args(packages);
    if run(&mut pack, folder)? {
        for [package, version, path] in bundles {
            fs::create_dir_all(folder.join(package))?;
            let (archive, file) = (
                format!("{package}-{version}.tgz"),
                format!("package/{path}"),
            );
            let arguments = ["-xzf", &archive, "-C", package, &file];
            run(Command::new("tar").args(arguments), folder)?;
        }
    }
    Ok(())
}

fn run(command: &mut Command, folder: &Path) -> io::Result<bool> {
    let status = command.current_dir(folder).stdout(io::stderr()).status();
    let program = command.get_program().display();
    let status = status.map_err(|e| io::Error::other(format!("cannot run {program}: {e}")))?;
    Ok(status.success())
}
