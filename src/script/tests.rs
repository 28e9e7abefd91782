use serde_json::json;

use super::*;
use crate::diagnostic::SourceFile;
use crate::model::id::GlobalId;
use crate::value::number::Number;
use crate::value::spec::Spec;
use crate::value::{self, Dynamic};

#[derive(Default)]
struct Data {
    notes: usize,
}

impl Host for Data {
    fn read(&mut self, global: GlobalId, key: Option<&Dynamic>) -> Result<Dynamic, Refused> {
        let lot = json!({
            "free": 42,
            "name": "12",
            "none": null,
            "rows": [{"id": 1, "n": 5}, {"id": 2, "n": 7}],
            "gate": {"open": true},
        });
        pick(&value::from_json(&[lot, json!(null), json!([10, 20, 30])][usize::from(global)]), key)
    }

    fn call(&mut self, _: HostFn, _: &[Dynamic]) -> Result<Dynamic, Refused> {
        Err(Refused::MISSING)
    }

    fn note(&mut self, _: Diagnostic) {
        self.notes += 1;
    }
}

fn span(text: &str) -> Span {
    Span::whole(SourceFile { path: "t".into(), text: text.into(), built_in: false })
}

/// The value as text, `missing`, or the error with the word that it points at.
fn evaluate(code: &str) -> String {
    let code = code.to_owned();
    let work = move || {
        let (mut compiler, mut problems) = (Compiler::default(), Vec::new());
        for (id, name) in ["lot", "dead", "list"].iter().enumerate() {
            compiler.declare(name, id.into(), true, false);
        }
        let functions = "fn half(x) { if x < 0 { return 0; } x / 2 }\nfn bad(x) {\n  x.free + oops(x)\n}
            fn oops(x) { 1 / 0 }\nfn deep(n) { deep(n + 1) }\nfn hot(a, b) { a > 50 || b > 50 }";
        compiler.functions(&[span(functions)], &mut problems);
        let outcome = match compiler.script(&span(&code), Purpose::Expression, &mut problems) {
            Some(script) => run(&script, &compiler.library(), &mut Data::default(), &mut []),
            None => Err(Stop::Failed(problems.remove(0).into())),
        };
        match outcome {
            Ok(value) => value::describe(&value),
            Err(Stop::Missing(_)) => "missing".to_owned(),
            Err(Stop::Failed(error) | Stop::Overran(error)) => {
                format!("`{}`: {}", error.span.as_ref().unwrap().text(), error.message)
            }
        }
    };
    crate::testing::on_a_large_stack(work)
}

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    let results: Vec<_> = cases.iter().map(|(code, _)| (*code, evaluate(code))).collect();
    let wrong: Vec<_> =
        results.iter().zip(cases).filter(|(result, case)| result.1 != case.1).map(|pair| pair.0).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn arithmetic_is_what_people_expect() {
    check(&[
        ("30 / 120 * 100", "25"),
        ("let x = 7; x /= 2; x", "3.5"),
        ("half(7)", "3.5"),
        ("half(-7)", "0"),
        ("[7].map(|x| x / 2)[0]", "3.5"),
        ("div(7, 2)", "3"),
        ("1.1 * 3.0", "3.3"),
        ("100.0 - 99.9", "0.1"),
        ("0.1 + 0.2 == 0.3", "true"),
        ("1000000.1 - 1000000", "0.1"),
        ("[0.3 % 0.1 == 0, 0.6 % 0.2 == 0, 7.5 % 2 == 1.5]", "[true,true,true]"),
        ("round(1250, -2)", "1300"),
        ("let a = [30 / 4, 30 / 5]; a.sort(); a", "[6,7.5]"),
        ("let a = [1.5, 1.2, 1.9]; a.sort(|a, b| b - a); a", "[1.9,1.5,1.2]"),
        ("[1, 2.5, 2].order_desc()", "[2.5,2,1]"),
        ("\"0\" + 5", "05"),
        ("20.5 in 0..100", "true"),
        ("let s = \"\"; for n in list { s += \"-\"; s += \"1\" } s + \"대\" + 5", "-1-1-1대5"),
        ("`${1.1 * 3.0}` + \" \" + 2.0", "3.3 2"),
        ("floor(0.29 * 100)", "29"),
        ("round(2.5) + (4 / 2).round()", "5"),
        ("round(1.005, 2)", "1.01"),
        ("list[0.5 * 2]", "20"),
        ("switch 30 / 120 * 100 { 25 => \"yes\", _ => \"no\" }", "yes"),
        ("let n = 0; for i in 0..(0.5 * 6) { n += i } n", "3"),
    ]);
}

#[test]
fn names_are_read_whole_or_by_key() {
    check(&[
        ("lot.free", "42"),
        ("lot[\"free\"]", "42"),
        ("lot.gate.open", "true"),
        ("lot[\"gate\"].open", "true"),
        ("lot.rows[1].n", "7"),
        ("lot[\"rows\"][lot.rows[0].id][\"n\"]", "7"),
        ("list[lot.rows[0].id]", "20"),
        ("list[-1] + list.len + list.len()", "36"),
        ("lot.rows.filter(|row| row.n < lot.free - 36).len()", "1"),
        ("let most = 6; lot.rows.find(|row| row.n > most).id", "2"),
        ("list.map(half)[0]", "5"),
        ("[1, 2].map(|a| [0].map(|b| list[a + b] + lot.free)[0])", "[62,72]"),
        ("[1].map(|list| { let lot = 2; list + lot })", "[3]"),
        ("[1].map(|n| { let a = lot.free; let lot = 2; a + lot })", "[44]"),
        ("by(lot.rows, \"id\")[\"2\"].n", "7"),
        ("let m = #{ a: [1] }; m.a[0] += 2; m.b = 1; m.a.push(4); m", r#"{"a":[3,4],"b":1}"#),
        ("\"free\" in lot && 20 in list", "true"),
        ("if true { red } else { green }", "red"),
    ]);
}

#[test]
fn a_missing_value_spreads_unless_absorbed() {
    for code in [
        "dead",
        "dead.x + 1",
        "lot.nothing",
        "lot.none",
        "lot.none.deeper",
        "lot.gate.nothing > 0",
        "list[9]",
        "lot.rows[9].n",
        "!dead",
        "if dead { 1 } else { 2 }",
        "half(dead)",
        "hot(dead, 1)",
        "true in [dead, false]",
        "[dead, 1] != [0, 1]",
        "[#{ n: 1 }, #{ n: dead }].order_by(|a, b| a.n - b.n)",
        "[dead, 1].some(|heat| heat > 50)",
        "`${lot.none}`",
        "\"a\" + lot.none",
        "switch dead { 1 => 1, _ => 2 }",
        "dead || false",
        "true && dead",
        "0.0 / 0.0",
        "let x = list.find(|n| n > 99); x.to_string() + \"a\"",
        "let x = list.find(|n| n > 99); abs(x)",
        "try { dead } catch { 1 }",
    ] {
        check(&[(code, "missing")]);
    }
    check(&[
        ("dead || true", "true"),
        ("hot(dead.x, 90)", "true"),
        ("let one = dead; let two = 90; one > 50 || two > 50", "true"),
        ("[1].some(|n| dead > n || n == 1)", "true"),
        ("[dead, 90].some(|heat| heat > 50)", "true"),
        ("[dead, 90].all(|heat| heat < 50)", "false"),
        ("let both = #{ a: dead, b: 90 }; both.a > 50 || both.b > 50", "true"),
        ("true || dead", "true"),
        ("dead.x > 1 && false", "false"),
        ("(half(dead) + 1) ?? lot.none ?? 5", "5"),
        ("lot.nothing == () && lot.free != ()", "true"),
        ("lot.name > 5 || true", "true"),
    ]);
}

#[test]
fn mistakes_are_reported_at_their_place() {
    check(&[
        ("lot.name > 5", "`>`: cannot compare text and a number"),
        ("lot.name == 12", "`=`: cannot compare text and a number"),
        ("lot.name + 5", "`+`: `+` would join `12` and `5` as text"),
        ("lot.name + lot.name", "`+`: `+` would join `12` and `12` as text"),
        ("let gap = \"-\"; gap + 5", "`+`: `+` would join `-` and `5` as text"),
        ("\"1 200\" + 5", "`+`: cannot add text and a number"),
        ("let n = 5; n += \"만차\"", "`+`: cannot add a number and text"),
        ("let a = [1]; a[1 / 2]", "`/`: expected a whole number, and found a fraction"),
        ("lot.name in list", "`in`: cannot compare text and a number"),
        ("bad(lot)", "`/`: division by zero"),
        ("\"가나\" + lto.free", "`lto`: unknown name `lto`"),
        ("hlaf(1)", "`hlaf`: unknown function `hlaf`"),
        ("half(1, 2)", "`half`: `half` takes 1 argument, and is given 2"),
        ("lot.public", "`public`: rhai reserves the word `public`"),
        ("lot.free = 1", "`lot`: `lot` cannot be assigned"),
        ("sleep(1)", "`sleep`: `sleep` is not available"),
        ("Fn(\"sleep\").call(9)", "`call`: `sleep` is not available"),
        ("eval(\"1\")", "`eval`: `eval` is not available"),
        ("9223372036854775807 + 1", "`+`: the result is too large for a whole number"),
    ]);
}

#[test]
fn runaway_scripts_are_stopped() {
    for (code, why) in [
        ("loop {}", "the script was stopped after"),
        ("let a = []; a.pad(3000, 1); a.map(|x| { for i in 0..3000 {} })", "the script was stopped after"),
        ("let a = []; a.pad(200000, 1); let b = a; b.map(|x| a)", "the script made too much data"),
        ("let f = Fn(\"x\"); loop { f = f.curry(f, f) }", "`curry` is not available"),
        ("deep(0)", "functions call each other more than 32 deep"),
        ("let s = \"a\"; loop { s += s }", "the script made too much data"),
        ("let a = []; loop { a = [a] }", "the script made too much data"),
        ("let a = [1]; loop { a += a }", "the script made too much data"),
        ("let s = \"\"; s.pad(99999, 'a'); s.replace(\"a\", s)", "the script made too much data"),
        (&format!("{}1{}", "(".repeat(500), ")".repeat(500)), "nested more than 64 levels"),
    ] {
        let result = evaluate(code);
        assert!(result.contains(why), "{code}: {result}");
    }
}

#[test]
fn specs_format_numbers() {
    for (number, spec, shown) in [
        (Number::Whole(1_234_567), ",", "1,234,567"),
        (Number::Whole(-123), ",", "-123"),
        (Number::Whole(-42), "05", "-0042"),
        (Number::Whole(7), ".2", "7.00"),
        (Number::Float(-0.04), ".1", "0.0"),
        (Number::Float(2.5), ".0", "3"),
        (Number::Float(-2.675), ".2", "-2.68"),
        (Number::Float(999.96), ",.1", "1,000.0"),
        (Number::Float(1_234_567_890_123.5), "", "1234567890123.5"),
    ] {
        assert_eq!(Spec::parse(spec).unwrap().number(number).unwrap(), shown);
    }
    check(&[("format(\"가\", \"*^6\")", "**가**"), ("format(12345, \">3\")", "12345"), ("format(5, \"3\")", "  5")]);
    for bad in ["x", ">>>", "5.", "+5", "9999"] {
        assert!(Spec::parse(bad).is_err(), "{bad}");
    }
}
