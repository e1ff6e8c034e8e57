use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use super::{Client, KEY};

/// The real binary, untouched by the developer's own settings.
pub fn rolegate() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rolegate"));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("ROLEGATE_")) {
        command.env_remove(name);
    }
    command
}

type Output = Arc<(Mutex<String>, Condvar)>;

/// `rolegate serve` as a process of its own, which is killed when this is dropped.
pub struct Server {
    pub child: Child,
    pub root: Client,
    output: Output,
}

impl Server {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let output = Output::default();
        collect(child.stdout.take().unwrap(), output.clone());
        collect(child.stderr.take().unwrap(), output.clone());
        let root = Client::new("", KEY);
        let mut server = Self {
            child,
            root,
            output,
        };
        let line = server.wait_for_line("rolegate is listening on ");
        server.root.url = line.rsplit(' ').next().unwrap().to_owned();
        server
    }

    /// All that it has written so far, to either stream.
    pub fn output(&self) -> String {
        self.output.0.lock().unwrap().clone()
    }

    pub fn wait_for_line(&self, containing: &str) -> String {
        let (text, grew) = &*self.output;
        let patience = Duration::from_secs(60);
        let waiting =
            grew.wait_timeout_while(text.lock().unwrap(), patience, |t| !t.contains(containing));
        let text = waiting.unwrap().0.clone();
        let line = text.lines().find(|line| line.contains(containing));
        line.unwrap_or_else(|| panic!("no {containing:?} in:\n{text}"))
            .to_owned()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}

fn collect(stream: impl Read + Send + 'static, output: Output) {
    std::thread::spawn(move || {
        // `lines` would stop at a byte that is not UTF-8, and hide all that is logged after it.
        for line in BufReader::new(stream).split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line) + "\n";
            output.0.lock().unwrap().push_str(&line);
            output.1.notify_all();
        }
    });
}
