//! The statements of which a generated method is made. Each changes the local `result`, from it, `x` and the slots.

use super::dice::Dice;
use super::text::Text;

pub struct Body<'a> {
    pub text: &'a mut Text,
    pub dice: &'a mut Dice,
    /// The numeric slots of the receiver.
    pub slots: &'a [&'a str],
}

/// A method has each at most once, since they declare locals.
pub const STATEMENTS: [fn(&mut Body); 9] = [
    |body| body.branch(),
    |body| body.scan(),
    |body| body.rewrite(),
    |body| body.converge(),
    |body| body.select(),
    |body| body.transform(),
    |body| body.label(),
    |body| body.choose(),
    |body| body.record(),
];

impl Body<'_> {
    fn with_names(&mut self, locals: &[&str], make: fn(&mut Dice, &[&str]) -> String) -> String {
        let slots: Vec<String> = self.slots.iter().map(|slot| format!("@{slot}")).collect();
        let names: Vec<&str> = locals.iter().copied().chain(slots.iter().map(String::as_str)).collect();
        make(self.dice, &names)
    }

    pub fn value(&mut self, locals: &[&str]) -> String {
        self.with_names(locals, Dice::value)
    }

    fn condition(&mut self, locals: &[&str]) -> String {
        self.with_names(locals, Dice::condition)
    }

    fn update(&mut self, locals: &[&str]) {
        let value = self.value(&[&["result"], locals].concat());
        self.text.both(&format!("result = {value};"));
    }

    fn store(&mut self) {
        let (slot, value) = (*self.dice.pick(self.slots), self.value(&["result", "x"]));
        self.text.both(&format!("@{slot} = {value};"));
    }

    /// Opens a loop in which `sample` is each item of a list.
    fn each_sample(&mut self, list: &str) {
        self.text.each(
            &format!("for (var sample : {list}) {{"),
            &format!("for (int i = 0; i < {list}.size; i++) {{\nvar sample = {list}.items[i];"),
        );
    }

    fn branch(&mut self) {
        let condition = self.condition(&["result", "x"]);
        self.text.both(&format!("if ({condition}) {{"));
        self.store();
        self.text.both("} else {");
        self.update(&["x"]);
        self.text.both("}");
    }

    fn scan(&mut self) {
        self.each_sample("@samples");
        let condition = self.condition(&["sample", "result"]);
        self.text.both(&format!("if ({condition}) continue;"));
        self.update(&["sample"]);
        self.text.both("}");
    }

    fn rewrite(&mut self) {
        self.text.both("for (var i = 1; i < @samples.size; i++) {");
        let value = self.value(&["before", "result", "i"]);
        self.text.each(
            &format!("var before = @samples[i - 1];\n@samples[i] = {value};"),
            &format!("var before = @samples.items[i - 1];\n@samples.items[i] = {value};"),
        );
        self.text.both("}");
    }

    fn converge(&mut self) {
        let (condition, most) = (self.condition(&["result", "x"]), 3 + self.dice.below(20));
        self.text.both(&format!("var tries = 0;\nwhile (tries < {most} && {condition}) {{"));
        self.update(&["tries"]);
        self.text.both("tries++;\n}");
    }

    fn select(&mut self) {
        self.text.each("var kept = [];", "List kept = {0};");
        self.each_sample("@samples");
        let (condition, value) = (self.condition(&["sample", "x"]), self.value(&["sample", "result"]));
        self.text.each(
            &format!("if ({condition}) kept << {value};\n}}\nif (!kept.empty) result = kept.back();"),
            &format!("if ({condition}) push(&kept, {value});\n}}\nif (kept.size) result = kept.items[kept.size - 1];"),
        );
        self.update(&["kept.size"]);
        self.text.c("free(kept.items);");
    }

    fn transform(&mut self) {
        let value = self.value(&["sample", "x"]);
        self.text.sinew(&format!("var scaled = @samples.map(function (sample) {{\n{value}\n}});"));
        self.text.c("List scaled = {0};\nfor (int i = 0; i < @samples.size; i++) {\nvar sample = @samples.items[i];");
        self.text.c(&format!("push(&scaled, {value});\n}}"));
        self.each_sample("scaled");
        self.update(&["sample"]);
        self.text.both("}");
        self.text.c("free(scaled.items);");
    }

    fn label(&mut self) {
        let (slot, word) = (*self.dice.pick(self.slots), *self.dice.pick(&["ready", "busy", "limit", "fault"]));
        let sinew = match self.dice.below(2) {
            0 => format!(r#"var label = name + " {word} " + result + "/" + {slot};"#),
            _ => format!(r#"var label = "%s {word} %d/%d" % [name, result, {slot}];"#),
        };
        let c = format!(r#"snprintf(label, sizeof label, "%s {word} %ld/%ld", @part.name, result, @{slot});"#);
        self.text.each(&sinew, &format!("char label[80];\n{c}"));
        self.text.both("result = digest(label);");
    }

    fn choose(&mut self) {
        let cases = 2 + self.dice.below(3);
        self.text.both(&format!("switch (result % {}) {{", cases + 1));
        for case in 0..cases {
            let value = self.value(&["result", "x"]);
            self.text
                .each(&format!("case {case}: result = {value};"), &format!("case {case}: result = {value}; break;"));
        }
        self.text.both("default: result = x;\n}");
    }

    fn record(&mut self) {
        let most = 10 + self.dice.below(20);
        self.text.each(
            &format!("if (@samples.size < {most}) @samples << result;"),
            &format!("if (@samples.size < {most}) push(&@samples, result);"),
        );
        self.store();
    }
}
