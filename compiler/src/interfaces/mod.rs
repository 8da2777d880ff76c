//! The name of a type of ROS → its definition, from a `.msg`, `.srv` or `.action` file.
//!
//! A name here is whole, as in `std_srvs/srv/Trigger`. A service or an action also defines its messages, such as
//! `std_srvs/srv/Trigger_Request`.

mod lines;

use crate::diagnostic::closest;
use crate::syntax::files::Reader;
use rustc_hash::FxHashMap;
use std::path::PathBuf;
use std::rc::Rc;

/// One type a line: its name, a colon, then the lines of its file with `;` between them.
const COMMON: &str = include_str!("common.txt");
const DEEPEST_NESTING: usize = 32;
/// In bytes. A type that holds another twice, level after level, would grow without end.
const LONGEST_LAYOUT: usize = 1 << 20;

/// The messages and services that carry an action, by what they add to its name. `@` stands for that name.
const CARRIERS: [(&str, &str); 5] = [
    ("_SendGoal_Request", "unique_identifier_msgs/UUID goal_id\n@_Goal goal"),
    ("_SendGoal_Response", "bool accepted\nbuiltin_interfaces/Time stamp"),
    ("_GetResult_Request", "unique_identifier_msgs/UUID goal_id"),
    ("_GetResult_Response", "int8 status\n@_Result result"),
    ("_FeedbackMessage", "unique_identifier_msgs/UUID goal_id\n@_Feedback feedback"),
];

/// Where the files are, before the common types are tried.
pub struct Search {
    /// Each holds packages.
    pub folders: Vec<PathBuf>,
    pub read: Reader,
}

pub enum Definition {
    Message(Message),
    Service,
    Action,
}

#[derive(Default)]
pub struct Message {
    pub fields: Vec<Field>,
    pub constants: Vec<(String, Literal)>,
    /// For the driver, in words: the name, the count and the type of each field, between `{` and `}`.
    pub layout: String,
}

pub struct Field {
    pub name: String,
    pub base: Base,
    pub count: Count,
    /// One value, or those of an array.
    pub default: Option<Vec<Literal>>,
}

pub enum Base {
    Boolean,
    Number(&'static str),
    Text { is_wide: bool, most: Option<u32> },
    Message(String),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Count {
    One,
    Exactly(u32),
    AtMost(u32),
}

#[derive(Debug, PartialEq)]
pub enum Literal {
    Number(f64),
    Boolean(bool),
    Text(String),
}

pub struct Problem {
    pub message: String,
    pub advice: Option<String>,
}

impl From<String> for Problem {
    fn from(message: String) -> Self {
        Self { message, advice: None }
    }
}

impl Field {
    pub fn holds_bytes(&self) -> bool {
        matches!(self.base, Base::Number("uint8")) && self.count != Count::One
    }
}

/// The folder, and the extension, of a `message`, a `service` or an `action`.
pub fn folder_of(kind: &str) -> &'static str {
    match kind {
        "message" => "msg",
        "service" => "srv",
        _ => "action",
    }
}

fn common() -> impl Iterator<Item = (&'static str, &'static str)> {
    COMMON.lines().filter_map(|line| line.split_once(':'))
}

/// Where the text is from, and the text.
fn find(name: &str, folder: &str, search: &Search) -> Result<(String, String), Problem> {
    let file = format!("{name}.{folder}");
    if let Some(path) = search.folders.iter().map(|it| it.join(&file)).find(|path| path.exists()) {
        let (_, text) = (search.read)(&path).map_err(|problem| format!("cannot read {}: {problem}", path.display()))?;
        return Ok((path.display().to_string(), text));
    }
    let text = common().find(|it| it.0 == name).map(|it| (file.clone(), it.1.replace(';', "\n")));
    text.ok_or_else(|| {
        let near = closest(name, common().map(|it| it.0)).map(|near| format!("did you mean `{near}`?"));
        let advice = near.unwrap_or(format!("put {file} beside the program, or source the workspace that has it"));
        Problem { message: format!("there is no type `{name}`"), advice: Some(advice) }
    })
}

#[derive(Default)]
pub struct Catalogue {
    known: FxHashMap<String, Rc<Definition>>,
    /// Those that are being read.
    chain: Vec<String>,
}

impl Catalogue {
    /// For a type that has been loaded, or is a part of one.
    pub fn get(&self, name: &str) -> Rc<Definition> {
        self.known[name].clone()
    }

    /// Reads a type and all that it holds, and gives its whole name. The folder can be left out of what is written.
    pub fn load(&mut self, written: &str, folder: &str, search: &Search) -> Result<String, Problem> {
        let parts: Vec<&str> = written.split('/').collect();
        let name = match parts[..] {
            [package, name] if parts.iter().all(|it| lines::is_name(it)) => format!("{package}/{folder}/{name}"),
            [_, given, _] if given == folder && parts.iter().all(|it| lines::is_name(it)) => written.to_owned(),
            _ => return Err(format!("expected a name such as `package/{folder}/Name`, found `{written}`").into()),
        };
        if self.chain.contains(&name) {
            return Err(format!("`{name}` holds itself").into());
        } else if self.chain.len() == DEEPEST_NESTING {
            return Err(format!("types hold one another more than {DEEPEST_NESTING} deep").into());
        } else if !self.known.contains_key(&name) {
            self.chain.push(name.clone());
            let outcome = self.read(&name, folder, search);
            self.chain.pop();
            outcome?;
        }
        Ok(name)
    }

    fn read(&mut self, name: &str, folder: &str, search: &Search) -> Result<(), Problem> {
        let (origin, text) = find(name, folder, search)?;
        let suffixes: &[&str] = match folder {
            "msg" => &[""],
            "srv" => &["_Request", "_Response"],
            _ => &["_Goal", "_Result", "_Feedback"],
        };
        let lines: Vec<(usize, &str)> = (1..).zip(text.lines()).collect();
        let sections: Vec<_> = lines.split(|(_, line)| line.trim() == "---").collect();
        if sections.len() != suffixes.len() {
            let (wanted, found) = (suffixes.len() - 1, sections.len() - 1);
            return Err(format!("{origin}: expected {wanted} of `---`, found {found}").into());
        }
        for (suffix, section) in suffixes.iter().zip(sections) {
            self.add(&format!("{name}{suffix}"), section, &origin, search)?;
        }
        if folder == "action" {
            for (suffix, text) in CARRIERS {
                let text = text.replace('@', name);
                self.add(&format!("{name}{suffix}"), &Vec::from_iter((1..).zip(text.lines())), &origin, search)?;
            }
            self.known
                .extend(["_SendGoal", "_GetResult"].map(|it| (format!("{name}{it}"), Definition::Service.into())));
        }
        let whole = if folder == "srv" { Definition::Service } else { Definition::Action };
        self.known.entry(name.to_owned()).or_insert(whole.into());
        Ok(())
    }

    fn add(&mut self, name: &str, lines: &[(usize, &str)], origin: &str, search: &Search) -> Result<(), Problem> {
        let (mut message, package) = (Message::default(), name.split('/').next().unwrap_or(name));
        message.layout.push('{');
        for &(number, line) in lines {
            let placed = |it: Problem| Problem { message: format!("{origin}:{number}: {}", it.message), ..it };
            self.add_line(&mut message, line, package, search).map_err(placed)?;
        }
        message.layout.push_str(" }");
        self.known.insert(name.to_owned(), Definition::Message(message).into());
        Ok(())
    }

    fn add_line(&mut self, message: &mut Message, line: &str, package: &str, search: &Search) -> Result<(), Problem> {
        let mut field = match lines::parse(line)? {
            lines::Line::Blank => return Ok(()),
            lines::Line::Constant(name, value) => {
                message.constants.push((name, value));
                return Ok(());
            }
            lines::Line::Field(field) if message.fields.iter().any(|it| it.name == field.name) => {
                return Err(format!("`{}` is declared twice", field.name).into());
            }
            lines::Line::Field(field) => field,
        };
        let ty = match &mut field.base {
            Base::Boolean => "bool".to_owned(),
            Base::Number(name) => (*name).to_owned(),
            Base::Text { is_wide, most } => {
                format!("{}string {}", if *is_wide { "w" } else { "" }, most.unwrap_or(u32::MAX))
            }
            Base::Message(inner) => {
                if !self.known.contains_key(inner) {
                    let written = if inner.contains('/') { inner.clone() } else { format!("{package}/{inner}") };
                    *inner = self.load(&written, "msg", search)?;
                }
                let Definition::Message(held) = &*self.get(inner) else {
                    return Err(format!("`{inner}` is not a message").into());
                };
                held.layout.clone()
            }
        };
        let count = match field.count {
            Count::One => "one".to_owned(),
            Count::Exactly(count) => format!("exactly {count}"),
            Count::AtMost(count) => format!("most {count}"),
        };
        message.layout += &format!(" {} {count} {ty}", field.name);
        message.fields.push(field);
        if message.layout.len() > LONGEST_LAYOUT {
            return Err("with all that it holds, this type has too many fields".to_owned().into());
        }
        Ok(())
    }
}
