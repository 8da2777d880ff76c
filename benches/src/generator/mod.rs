//! Generates a program of a given length, in Sinew and in C, line for line. Both print the same checksum.
//!
//! A program is a row of subsystems, and a subsystem a few parts that it calls through one list. A part is a top-level
//! function, and a class with numbers, a list, a name and methods of random statements. Its methods call one another,
//! the part before it, and the functions of any earlier part. Every function runs, on a number that no compiler knows.

mod dice;
mod statements;
mod text;

use crate::Result;
use dice::Dice;
use statements::{Body, STATEMENTS};
use std::path::{Path, PathBuf};
use text::Text;

const NOUNS: [&str; 8] = ["Gripper", "Wheel", "Camera", "Battery", "Planner", "Sonar", "Elbow", "Compass"];
const SLOTS: [&str; 10] = ["level", "offset", "gain", "speed", "torque", "heat", "charge", "angle", "depth", "margin"];
const METHODS: [&str; 10] =
    ["adjust", "blend", "calibrate", "settle", "survey", "balance", "measure", "track", "steer", "probe"];

struct Class {
    name: String,
    slots: Vec<&'static str>,
    methods: Vec<&'static str>,
}

struct Generator {
    text: Text,
    dice: Dice,
    /// How many have been written. Part `n` has the function `curve{n}`.
    parts: usize,
}

impl Generator {
    fn curve(&mut self) {
        let name = format!("curve{}", self.parts);
        self.text.each(&format!("\nfunction {name}(a, b) {{"), &format!("\nstatic long {name}(long a, long b) {{"));
        let (middle, condition) = (self.dice.value(&["a", "b"]), self.dice.condition(&["a", "b", "middle"]));
        self.text.both(&format!("var middle = {middle};"));
        let early = match self.parts {
            0 => "middle".to_owned(),
            parts => format!("curve{}(middle, a)", self.dice.below(parts)),
        };
        let late = self.dice.value(&["middle", "a", "b"]);
        self.text.both(&format!("if ({condition}) return {early};\nreturn {late};\n}}"));
    }

    /// Opens the class in Sinew, and declares its structure in C.
    fn layout(&mut self, Class { name, slots, .. }: &Class, neighbour: Option<&Class>) {
        self.text.each(&format!("\nclass {name} : Part {{"), "\ntypedef struct {\nPart part;\nList samples;");
        self.text.c(&format!("long {};", slots.join(", ")));
        if let Some(neighbour) = neighbour {
            self.text.c(&format!("{} *neighbour;", neighbour.name));
        }
        self.text.c(&format!("}} {name};"));
    }

    /// A first method calls no other, which keeps the time of a run in proportion to the length.
    fn method(&mut self, class: &Class, position: usize, neighbour: Option<&Class>) {
        let (name, method) = (&class.name, class.methods[position]);
        self.text.each(
            &format!("function {method}(x) {{"),
            &format!("static long {name}_{method}({name} *self, long x) {{"),
        );
        let curve = if position == 0 { self.parts } else { self.dice.below(self.parts + 1) };
        self.text.both(&format!("var result = curve{curve}(x, @{});", self.dice.pick(&class.slots)));

        let count = 1 + self.dice.below(3);
        for statement in self.dice.several(count, &STATEMENTS) {
            statement(&mut Body { text: &mut self.text, dice: &mut self.dice, slots: &class.slots });
        }

        match (position, self.dice.below(3), neighbour) {
            (1.., 0, _) => {
                let other = self.dice.pick(&class.methods[..position]);
                self.text.each(&format!("return {other}(result);"), &format!("return {name}_{other}(self, result);"));
            }
            (1.., 1, Some(Class { name, slots, methods })) => {
                let (slot, other) = (self.dice.pick(slots), methods[0]);
                self.text.each(
                    &format!("return neighbour.{other}(distance(result, neighbour.{slot}));"),
                    &format!("return {name}_{other}(@neighbour, distance(result, @neighbour->{slot}));"),
                );
            }
            _ => self.text.both("return result;"),
        }
        self.text.both("}\n");
    }

    /// The method that every class has, and that calls all the others.
    fn exercise(&mut self, Class { name, methods, .. }: &Class) {
        self.text.each("function exercise(x) {", &format!("static long {name}_exercise(void *self, long x) {{"));
        for method in methods {
            self.text.each(&format!("x = {method}(x);"), &format!("x = {name}_{method}(self, x);"));
        }
        self.text.both("return x;\n}\n");
    }

    fn init(&mut self, Class { name, slots, .. }: &Class, neighbour: Option<&Class>) {
        let (in_sinew, in_c) = match neighbour {
            Some(neighbour) => (", neighbour", format!(", {} *neighbour", neighbour.name)),
            None => ("", String::new()),
        };
        self.text.sinew(&format!("function init(name, x{in_sinew}) {{\nvar this.name = name;\nvar this.samples = [];"));
        self.text.c(&format!("static {name} *{name}_new(const char *name, long x{in_c}) {{"));
        self.text.c(&format!("{name} *self = calloc(1, sizeof *self);\n@part = (Part){{name, {name}_exercise}};"));
        if neighbour.is_some() {
            self.text.each("var this.neighbour = neighbour;", "@neighbour = neighbour;");
        }
        for slot in slots {
            let value = format!("x % {} + {}", 100 + self.dice.below(900), self.dice.below(100));
            self.text.each(&format!("var this.{slot} = {value};"), &format!("@{slot} = {value};"));
        }
        let (count, value) = (4 + self.dice.below(8), self.dice.value(&["i", "x"]));
        self.text.each(
            &format!("for (var i : {count}) samples << {value};\n}}\n}}"),
            &format!("for (var i = 0; i < {count}; i++) push(&@samples, {value});\nreturn self;\n}}"),
        );
    }

    fn part(&mut self, neighbour: Option<&Class>) -> Class {
        let (slots, methods) = (2 + self.dice.below(4), 3 + self.dice.below(5));
        let class = Class {
            name: format!("{}{}", self.dice.pick(&NOUNS), self.parts),
            slots: self.dice.several(slots, &SLOTS),
            methods: self.dice.several(methods, &METHODS),
        };
        self.curve();
        self.layout(&class, neighbour);
        for position in 0..methods {
            self.method(&class, position, neighbour);
        }
        self.exercise(&class);
        self.init(&class, neighbour);
        self.parts += 1;
        class
    }

    /// It has fewer parts if the program reaches its length.
    fn subsystem(&mut self, number: usize, lines: usize) {
        let mut classes = vec![self.part(None)];
        for _ in 0..2 + self.dice.below(6) {
            if self.text.sinew.lines < lines {
                classes.push(self.part(classes.last()));
            }
        }
        let name = format!("subsystem{number}");
        self.text.each(&format!("\nfunction {name}(x) {{"), &format!("\nstatic long {name}(long x) {{"));
        let mut objects: Vec<String> = Vec::new();
        for Class { name, .. } in &classes {
            let object = name.to_lowercase();
            let neighbour = objects.last().map(|before| format!(", {before}")).unwrap_or_default();
            self.text.each(
                &format!(r#"var {object} = {name}.new("{object}", x{neighbour});"#),
                &format!(r#"{name} *{object} = {name}_new("{object}", x{neighbour});"#),
            );
            objects.push(object);
        }
        self.text.each(
            &format!("return inspectAll([{}], x);\n}}", objects.join(", ")),
            &format!(
                "return inspectAll((Part *[]){{&{}->part}}, {}, x);\n}}",
                objects.join("->part, &"),
                objects.len()
            ),
        );
    }

    fn program(mut self, lines: usize) -> Text {
        let mut subsystems = 0;
        while self.text.sinew.lines + subsystems < lines {
            self.subsystem(subsystems, lines - subsystems);
            subsystems += 1;
        }
        self.text.each(
            "\nvar checksum = System.arguments.size;\nfor (var turn : 5) {",
            "\nint main(int count, char **arguments) {\nvar checksum = count - 1;\nfor (var turn = 0; turn < 5; turn++) {",
        );
        for number in 0..subsystems {
            self.text
                .both(&format!("checksum = (checksum * 31 + subsystem{number}((checksum + turn) % 10007)) % 1000003;"));
        }
        self.text.each("}\necho(checksum);", "}\nprintf(\"%ld\\n\", checksum);\nreturn 0;\n}");
        self.text
    }
}

/// Writes a program of about so many lines of Sinew into a folder, and gives the paths of it and of its C version.
pub fn write(lines: usize, folder: &Path) -> Result<[PathBuf; 2]> {
    let text = Generator { text: Text::new(), dice: Dice::new(), parts: 0 }.program(lines);
    let paths = ["generated.u", "generated.c"].map(|name| folder.join(name));
    std::fs::create_dir_all(folder)
        .and_then(|()| std::fs::write(&paths[0], text.sinew.text))
        .and_then(|()| std::fs::write(&paths[1], text.c.text))
        .map_err(|error| format!("cannot write in {}: {error}", folder.display()))?;
    Ok(paths)
}
