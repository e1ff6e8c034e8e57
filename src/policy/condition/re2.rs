//! Turns a pattern in RE2's syntax, which is CEL's, into one that the `regex` crate reads alike.
//!
//! The two look the same and are not: in `regex`, `\w`, `\d`, `\s` and `\b` know every script,
//! brackets nest and have operators, and `\<` is a boundary. So nothing is passed through unread.

const MOST_REPEATS: u32 = 1_000;
const ASCII_CLASSES: &str =
    "alnum alpha ascii blank cntrl digit graph lower print punct space upper word xdigit";

/// `None` if RE2 would refuse it, though some faults are left for `regex` to find.
pub(super) fn translate(pattern: &str) -> Option<String> {
    let mut reader = Reader {
        rest: pattern,
        written: String::new(),
    };
    let mut end_of_repetition = None;
    while !reader.rest.is_empty() {
        let Some(repetition) = reader.repetition()? else {
            reader.item()?;
            continue;
        };
        if end_of_repetition == Some(reader.written.len()) {
            return None;
        }
        reader.written.push_str(repetition);
        end_of_repetition = Some(reader.written.len());
    }
    Some(reader.written)
}

struct Reader<'a> {
    rest: &'a str,
    written: String,
}

impl<'a> Reader<'a> {
    fn take(&mut self, bytes: usize) -> Option<&'a str> {
        let (taken, rest) = self.rest.split_at_checked(bytes)?;
        self.rest = rest;
        Some(taken)
    }

    fn next(&mut self) -> Option<char> {
        let next = self.rest.chars().next()?;
        self.take(next.len_utf8()).and(Some(next))
    }

    fn skip(&mut self, start: &str) -> bool {
        self.rest.starts_with(start) && self.take(start.len()).is_some()
    }

    fn until(&mut self, end: &str) -> Option<&'a str> {
        let (taken, rest) = self.rest.split_once(end)?;
        self.rest = rest;
        Some(taken)
    }

    fn write(&mut self, text: &str) -> Option<()> {
        self.written.push_str(text);
        Some(())
    }

    fn write_literal(&mut self, character: char) -> Option<()> {
        if regex_syntax::is_meta_character(character) {
            self.written.push('\\');
        }
        self.write(character.encode_utf8(&mut [0; 4]))
    }

    /// `Some(None)` if none comes next. A brace that begins no count is an ordinary character.
    fn repetition(&mut self) -> Option<Option<&'a str>> {
        let length = match self.rest.strip_prefix('{') {
            None if self.rest.starts_with(['*', '+', '?']) => 1,
            None => return Some(None),
            Some(inside) => {
                let after = inside.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
                let inside = &inside[..inside.len() - after.len()];
                let counts = match inside.split_once(',') {
                    Some((least, "")) => [least, least],
                    Some((least, most)) => [least, most],
                    None => [inside, inside],
                };
                let count = |text: &str| {
                    let is_padded = text.len() > 1 && text.starts_with('0');
                    text.parse::<u32>().ok().filter(|_| !is_padded)
                };
                match counts.map(count) {
                    [Some(least), Some(most)] if after.starts_with('}') => {
                        (least.max(most) <= MOST_REPEATS).then_some(inside.len() + 2)?
                    }
                    _ => return Some(None),
                }
            }
        };
        let is_lazy = self.rest[length..].starts_with('?');
        Some(self.take(length + usize::from(is_lazy)))
    }

    fn item(&mut self) -> Option<()> {
        for (theirs, ours) in [
            (r"\A", r"\A"),
            (r"\z", r"\z"),
            (r"\b", r"(?-u:\b)"),
            (r"\B", r"(?-u:\B)"),
        ] {
            if self.skip(theirs) {
                return self.write(ours);
            }
        }
        if self.skip(r"\Q") {
            let quoted = self.until(r"\E").or_else(|| self.take(self.rest.len()))?;
            quoted.chars().try_for_each(|c| self.write_literal(c))
        } else if self.skip("(?") {
            self.group()
        } else if self.skip("[") {
            self.brackets()
        } else if self.rest.starts_with(['(', ')', '|', '.', '^', '$']) {
            let operator = self.take(1)?;
            self.write(operator)
        } else if let Some((class, is_negated)) = self.class()? {
            self.write(&format!("[{}{class}]", if is_negated { "^" } else { "" }))
        } else {
            let character = self.character()?;
            self.write_literal(character)
        }
    }

    /// What follows `(?`: a name or flags.
    fn group(&mut self) -> Option<()> {
        if self.skip("P<") || self.skip("<") {
            let name = self.until(">")?;
            let in_word = |c: char| c.is_alphanumeric() || c == '_';
            (!name.is_empty() && name.chars().all(in_word)).then_some(())?;
            return self.write("(");
        }
        let flags = self.take(self.rest.find(|c| !"imsU-".contains(c))? + 1)?;
        flags.ends_with([':', ')']).then_some(())?;
        self.write(&format!("(?{flags}"))
    }

    fn brackets(&mut self) -> Option<()> {
        let opening = if self.skip("^") { "[^" } else { "[" };
        self.write(opening)?;
        // A `]` that comes first is a member.
        self.member()?;
        while !self.skip("]") {
            self.member()?;
        }
        self.write("]")
    }

    fn member(&mut self) -> Option<()> {
        if (self.rest.strip_prefix("[:")).is_some_and(|rest| rest.contains(":]")) {
            let name = &self.until(":]")?[2..];
            let positive = name.strip_prefix('^').unwrap_or(name);
            ASCII_CLASSES.split(' ').find(|known| *known == positive)?;
            return self.write(&format!("[:{name}:]"));
        }
        match self.class()? {
            Some((class, true)) => return self.write(&format!("[^{class}]")),
            Some((class, false)) => return self.write(&class),
            None => {}
        }
        let first = self.character()?;
        self.write_literal(first)?;
        if !self.rest.starts_with("-]") && self.skip("-") {
            let last = self.character()?;
            self.write("-")?;
            self.write_literal(last)?;
        }
        Some(())
    }

    /// The members of a class such as `\d` or `\PL`, and whether it is negated, if one comes next.
    fn class(&mut self) -> Option<Option<(String, bool)>> {
        let [b'\\', letter, ..] = *self.rest.as_bytes() else {
            return Some(None);
        };
        let members = match letter.to_ascii_lowercase() {
            b'd' => "0-9",
            b's' => r"\t\n\f\r ",
            b'w' => "0-9A-Za-z_",
            b'p' => return self.unicode_class().map(Some),
            _ => return Some(None),
        };
        self.take(2)?;
        Some(Some((members.to_owned(), letter.is_ascii_uppercase())))
    }

    /// RE2 knows general categories and scripts, and none of Unicode's other properties.
    fn unicode_class(&mut self) -> Option<(String, bool)> {
        let is_negated = self.take(2)? == r"\P";
        let name = match self.skip("{") {
            true => self.until("}")?,
            false => self.take(1)?,
        };
        let is_negated = is_negated != name.starts_with('^');
        let name = name.strip_prefix('^').unwrap_or(name);
        let is_name = name.starts_with(|c: char| c.is_ascii_uppercase())
            && name.chars().all(|c| c.is_ascii_alphabetic() || c == '_');
        let members = match is_name.then_some(name)? {
            "Any" => r"\p{Any}".to_owned(),
            // Code points that are not assigned are in none of RE2's categories.
            "C" => r"\p{gc=Cc}\p{gc=Cf}\p{gc=Co}".to_owned(),
            "Cn" | "LC" => return None,
            _ if name.len() <= 2 && name != "Yi" => format!(r"\p{{gc={name}}}"),
            _ => format!(r"\p{{sc={name}}}"),
        };
        Some((members, is_negated))
    }

    /// One character, plain or escaped.
    fn character(&mut self) -> Option<char> {
        if !self.skip(r"\") {
            return self.next();
        }
        let octal = self.rest.bytes().take(3);
        let octal = octal.take_while(|byte| matches!(byte, b'0'..=b'7')).count();
        // A lone `\1` would be a back reference.
        if octal > 1 || self.rest.starts_with('0') {
            return code_point(self.take(octal)?, 8);
        }
        match self.next()? {
            'x' if self.skip("{") => code_point(self.until("}")?, 16),
            'x' => code_point(self.take(2)?, 16),
            'a' => Some('\u{7}'),
            'f' => Some('\u{c}'),
            'n' => Some('\n'),
            'r' => Some('\r'),
            't' => Some('\t'),
            'v' => Some('\u{b}'),
            other => (other.is_ascii() && !other.is_ascii_alphanumeric()).then_some(other),
        }
    }
}

fn code_point(digits: &str, radix: u32) -> Option<char> {
    let code = u32::from_str_radix(digits, radix).ok();
    char::from_u32(code.filter(|_| !digits.starts_with('+'))?)
}
