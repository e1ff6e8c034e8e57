//! Tells from a header which of the four forms a CSV file has, and where its columns are.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Roles,
    Grants,
    Members,
    GroupGrants,
}

impl Form {
    const ALL: [Self; 4] = [Self::Roles, Self::Grants, Self::Members, Self::GroupGrants];

    /// The first two make the form, and the rest are optional.
    fn columns(self) -> &'static [&'static str] {
        match self {
            Self::Roles => &["role", "permission", "description", "condition"],
            Self::Grants => &["user", "role", "name", "email", "subject", "expires"],
            Self::Members => &["user", "group", "name", "email", "subject"],
            Self::GroupGrants => &["group", "role", "expires"],
        }
    }

    fn label(self) -> String {
        self.columns()[..2].join(",")
    }
}

/// Ignoring a column that is named like this would grant more than the file says.
const LIMITING: [&str; 8] = [
    "expir",
    "until",
    "validto",
    "enddate",
    "condition",
    "deny",
    "denied",
    "revoked",
];

pub struct Header {
    pub form: Form,
    names: Vec<String>,
    /// The columns that have a name and mean nothing here, as they were written.
    pub ignored: Vec<String>,
    /// For each column, whether its header is empty.
    unnamed: Vec<bool>,
}

/// `E-mail`, `EMAIL` and ` email ` are one name.
fn normal(cell: &str) -> String {
    let letters = cell.chars().filter(|c| c.is_alphanumeric());
    match letters.collect::<String>().to_lowercase() {
        name if name == "expiresat" || name == "expiry" => "expires".to_owned(),
        name => name,
    }
}

fn forms(cells: &[String]) -> Vec<Form> {
    let names: Vec<_> = cells.iter().map(|cell| normal(cell)).collect();
    let has = |column: &&str| names.iter().any(|name| name == column);
    let fits = |form: &Form| form.columns()[..2].iter().all(has);
    Form::ALL.into_iter().filter(fits).collect()
}

impl Header {
    pub fn is_one(cells: &[String]) -> bool {
        // This is asked of every row, and few have two cells that are so much as the right length.
        let could_be_a_name = |cell: &&String| {
            let letters = cell.bytes().filter(u8::is_ascii_alphanumeric).count();
            matches!(letters, 4 | 5 | 10) && !cell.bytes().any(|byte| byte.is_ascii_digit())
        };
        cells.iter().filter(could_be_a_name).count() >= 2 && !forms(cells).is_empty()
    }

    pub fn expected() -> String {
        Form::ALL.map(Form::label).join(" or ")
    }

    pub fn parse(cells: &[String]) -> Result<Self, String> {
        let form = match forms(cells)[..] {
            [form] => form,
            [one, other, ..] => {
                return Err(format!(
                    "This header could mean {} or {}. Give each its own file, or rename a column.",
                    one.label(),
                    other.label()
                ));
            }
            [] => return Err(format!("A header needs {}.", Self::expected())),
        };
        let names: Vec<_> = cells.iter().map(|cell| normal(cell)).collect();
        let mut ignored = Vec::new();
        for (position, (name, cell)) in names.iter().zip(cells).enumerate() {
            if form.columns().contains(&name.as_str()) {
                if names[..position].contains(name) {
                    return Err(format!("There are two columns `{name}`. Remove one."));
                }
            } else if LIMITING.iter().any(|word| name.contains(word)) {
                return Err(format!(
                    "The column \"{cell}\" seems to limit access, but this file can only have \
                    the columns {}. Rename it or remove it.",
                    form.columns().join(", ")
                ));
            } else if !cell.is_empty() {
                ignored.push(cell.clone());
            }
        }
        Ok(Self {
            form,
            names,
            ignored,
            unnamed: cells.iter().map(String::is_empty).collect(),
        })
    }

    /// Whether a cell stands under no name. The first column may hold the numbers of the rows.
    pub fn has_stray_cell(&self, cells: &[String]) -> bool {
        let is_stray = |(position, cell): (usize, &String)| {
            let is_number = || position == 0 && cell.bytes().all(|byte| byte.is_ascii_digit());
            !cell.is_empty() && self.unnamed.get(position) != Some(&false) && !is_number()
        };
        cells.iter().enumerate().any(is_stray)
    }

    /// The columns that mean nothing here: their positions and their names.
    pub fn others(&self) -> impl Iterator<Item = (usize, &str)> {
        let names = self.names.iter().map(String::as_str).enumerate();
        names.filter(|(_, name)| !self.form.columns().contains(name))
    }

    /// Whether a row has both of the cells that make the form.
    pub fn could_head(&self, cells: &[String]) -> bool {
        let mut needed = self.form.columns()[..2].iter();
        needed.all(|column| self.cell(cells, column).is_some())
    }

    /// The cell in this column, unless it is empty.
    pub fn cell<'a>(&self, cells: &'a [String], column: &str) -> Option<&'a str> {
        let position = self.names.iter().position(|name| name == column)?;
        let cell = cells.get(position).map(String::as_str);
        cell.filter(|cell| !cell.is_empty())
    }

    /// Files that were joined end to end repeat their header.
    pub fn equals(&self, cells: &[String]) -> bool {
        cells.iter().map(|cell| normal(cell)).eq(self.names.clone())
    }
}
