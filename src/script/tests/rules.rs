//! The other rules of scripts, an example at a time.

use super::examples::{bench, check, evaluate};
use crate::script::Purpose;
use crate::value::number::Number;
use crate::value::spec::Spec;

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
fn mistakes_are_reported_at_their_place() {
    check(&[
        ("lot.word > 5", "`>`: cannot compare text and a number"),
        ("lot.free == true", "`=`: cannot compare a number and true or false"),
        ("lot.name + 5", "`+`: `+` would join `12` and `5` as text"),
        ("lot.name + lot.name", "`+`: `+` would join `12` and `12` as text"),
        ("\"1 200\" + 5", "`+`: `+` would join `1 200` and `5` as text"),
        ("let n = 5; n += \"만차\"", "`+`: cannot add a number and text"),
        ("let a = [1]; a[1 / 2]", "`/`: expected a whole number, and found a fraction"),
        ("true in list", "`in`: cannot compare true or false and a number"),
        ("bad(lot)", "`/`: division by zero"),
        ("\"가나\" + lto.free", "`lto`: unknown name `lto`"),
        ("hlaf(1)", "`hlaf`: unknown function `hlaf`"),
        ("half(1, 2)", "`half`: `half` takes 1 argument, and is given 2"),
        ("lot.public", "`public`: rhai reserves the word `public`"),
        ("lot.free = 1", "`lot`: `lot` cannot be assigned"),
        ("sleep(1)", "`sleep`: `sleep` is not available"),
        ("Fn(\"sleep\").call(9)", "`call`: `sleep` is not available"),
        (r#"parse_json(`{"a": sleep(9)}`)"#, "`parse_json`: `sleep` is not available"),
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
        ("let f = || 1; loop { f = wrap(f) }", "the script made too much data"),
        ("let f = 1; loop { let g; let h = || g; g = f; f = h; }", "the script made too much data"),
        ("let a = [1]; for i in 0..40 { a = [a, a] } a", "the script made too much data"),
        ("let a = [1]; loop { ({ a += a; false }) || true }", "the script made too much data"),
        ("let s = \"\"; s.pad(99999, 'a'); s.replace('a', s)", "the script made too much data"),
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

#[test]
fn text_that_is_a_number_compares_as_one() {
    check(&[
        (r#"["95" >= "120", "95" < 120, 7 == "007", "1,200" > 999, "-3.5" < "-3"]"#, "[false,true,true,true,true]"),
        (r#"["007" == "7", "1.0" == "1", lot.word == 753, lot.word != 753]"#, "[false,false,false,true]"),
        (r#"["9호" > "10호", "9" > "10a", "09:00" < "10:00"]"#, "[true,true,true]"),
        (r#""12345678901234567891" > "12345678901234567890""#, "true"),
        (r#"["20" in list, 12 in [lot.word, lot.name], lot.word in list, "12" in 10..20]"#, "[true,true,false,true]"),
        (r#"[list.index_of("30"), ["a", "b"].index_of("b"), ["12"] == [12]]"#, "[2,1,true]"),
        (r#"[max("95", "120"), min("95", 120), max("a", "b")]"#, r#"["120","95","b"]"#),
        (r#"switch lot.name { 12 => "number", _ => "other" }"#, "number"),
        (r#"switch 7 { "007" => "code", _ => "other" }"#, "code"),
        (r#"switch "1" { 1 => "number", "1" => "text" }"#, "text"),
        (r#"switch lot.name { 0..10 => "few", 10..=20 => "some" }"#, "some"),
        (r#"switch lot.word { 26 => "a", 0..100 => "b", _ => "other" }"#, "other"),
        (r#"[1, 1.0, 0.5].map(|rate| switch rate { 0.5 => "half", 1.0 => "full" })"#, r#"["full","full","half"]"#),
        (r#"["95", "120", "9호"].order()"#, r#"["120","95","9호"]"#),
        (r#"["120", "95"].order(|a, b| a < b)"#, r#"["95","120"]"#),
        (r#"[[1, "a"], [1, "b"], [0, "c"]].order(|a, b| a[0] < b[0])"#, r#"[[0,"c"],[1,"a"],[1,"b"]]"#),
        ("let a = []; for i in 0..200 { a += [`${i}`, `${i}a`] } a.sort(|a, b| a < b); a.len()", "400"),
    ]);
}

#[test]
fn plus_never_joins_figures_from_data() {
    check(&[
        ("(lot.name ?? 0) + (lot.other ?? 0)", "`+`: `+` would join `12` and `30` as text"),
        ("(lot.name) + (lot.other)", "`+`: `+` would join `12` and `30` as text"),
        ("let a = lot.name; let b = same(lot.other); a + b", "`+`: `+` would join `12` and `30` as text"),
        (r#"lot.name + (lot.absent ?? "30")"#, "`+`: `+` would join `12` and `30` as text"),
        ("let a = lot.name; a += lot.other", "`+`: `+` would join `12` and `30` as text"),
        ("(if true { lot.name } else { 0 }) + [lot.other].pop()", "`+`: `+` would join `12` and `30` as text"),
        ("let a = lot.name; a.trim(); a + lot.other", "`+`: `+` would join `12` and `30` as text"),
        (r#"let keys = #{ "12": 1, "30": 2 }.keys(); keys[0] + keys[1]"#, "`+`: `+` would join `12` and `30` as text"),
        (r#"let parts = lot.name.split(""); parts[1] + parts[2]"#, "`+`: `+` would join `1` and `2` as text"),
        (r#"let s = ""; for part in [lot.name, lot.other] { s = s + part + "," } s"#, "12,30,"),
        (r#"[lot.name, lot.other].reduce(|list, part| list + part + " ", "")"#, "12 30 "),
        (r#"let sum = "0"; sum + lot.name"#, "`+`: `+` would join `0` and `12` as text"),
        ("lot.name[0..1] + lot.other[0..1]", "`+`: `+` would join `1` and `3` as text"),
        (r#"["0" + lot.name, lot.name + "-" + lot.other, `${lot.name}${lot.other}`]"#, r#"["012","12-30","1230"]"#),
        (r#"let a = "12"; let b = "30"; a + b"#, "1230"),
        (r#"let s = ""; for part in [lot.name, lot.other] { s += part } s"#, "1230"),
        ("[lot.name.sub_string(1) + lot.other.sub_string(1), lot.word + lot.name]", r#"["20","N2612"]"#),
    ]);
}

#[test]
fn the_rest_means_what_it_means_in_rhai() {
    check(&[
        ("[limit.is_odd, lot.free.is_even, lot.word.len, (0.29 * 100).floor]", "[true,true,3,29]"),
        (r#"[round(exp(4 / 2)), hypot(3, 4), "abcd".sub_string(0.5 * 2, 2)]"#, r#"[7,5.0,"bc"]"#),
        ("[limit[0], limit[1..4], lot.word[1..], lot.word[-1]]", r#"[true,4,"26","6"]"#),
        ("let n = 6; n[0] = true; n |= 8; n <<= 1; n", "30"),
        (r#"let s = "abc"; s[-1] = 'z'; s[0].make_upper(); s"#, "Abz"),
        ("let n = 1; n.bump(); n.double()", "4"),
        ("let o = #{ n: 1, len: || this.n += 1 }; o.len(); o.n", "2"),
        ("let a = [1, 2]; a.for_each(|| this *= 2); push(a, 5); a", "[2,4,5]"),
        ("let a = [1]; let b = a; b.push(2); [a, b]", "[[1],[1,2]]"),
        (r#"[Fn("half").call(4), [-1].map(Fn("abs")), list.map("half")]"#, "[2,[1],[5,10,15]]"),
        ("const A = [1]; A.push(2)", "`push`: `A` is a constant"),
        ("let r = 0; try { true && fail(); } catch (e) { r = e; } r", "no"),
        ("let r = 0; try { list.some(|n| fail()); } catch { r = 1; } r", "1"),
        ("let r = 0; try { oops(1); } catch (e) { r = e.message; } r", "division by zero"),
        ("let r = 0; try { let x = list[9]; } catch { r = 1; } r", "1"),
        (
            r#"try { parse_int("x") } catch { throw; }"#,
            "`parse_int`: error parsing integer number 'x': invalid digit found in string",
        ),
        ("try { deep(0) } catch { 1 }", "`deep`: functions call each other more than 32 deep"),
        (
            "[type_of(list), type_of(lot), list.to_string(), lot.gate.to_json()]",
            r#"["array","map","[10, 20, 30]","{\"open\":true}"]"#,
        ),
        (r#"parse_json(`{"a": [1, [2]]}`).a[1][0]"#, "2"),
        (r#"[format("", "<0"), format(5, "0")]"#, r#"["","5"]"#),
        ("let a = [1, 2, 3]; let b = split(a, 1); [a, b]", "[[1],[2,3]]"),
        (r#"let b = blob(); b += "A"; b += 66; b += b; [b.len(), "x" + b]"#, r#"[4,"xABAB"]"#),
        ("let a = [1, 2]; a.insert(-9, 0); a.insert(9, 3); a.set(-1, 4); a.set(9, 5); a", "[0,1,2,4]"),
        ("let a = list; [a.remove(-9) ?? 0, a.remove(-1), a.extract(-1), a.extract(0, -1)]", "[0,30,[20],[]]"),
        ("other::half(1)", "`half`: this kind of rhai code is not available"),
    ]);
}

#[test]
fn closures_with_the_same_text_keep_their_own_meaning() {
    check(&[("[over(list, 5),\nlist.filter(|n| n > limit).len()]", "[3,1]")]);
}

#[test]
fn a_change_that_is_dropped_with_its_copy_is_a_warning() {
    let warnings = |code: &str| bench().run(code, Purpose::Handler).warnings;

    for code in [
        "list.sort();",
        "lot.rows.pop();",
        "sort(list);",
        "total = list.reverse() ?? 0;",
        "limit.bump();",
        "list.for_each(|| this += 1);",
    ] {
        assert!(matches!(&warnings(code)[..], [only] if only.contains("changes only a copy")), "{code}");
    }
    for code in
        ["total = list.pop();", "let own = list; own.sort();", "queue.sort();", "list.for_each(|| total += this);"]
    {
        assert_eq!(warnings(code), [""; 0], "{code}");
    }
    assert_eq!(warnings("total = list.reduce(|most, n| hot(most, n));"), [""; 0]);
    assert!(warnings("total = list.reduce(|sum, n| sum + n);")[0].contains("starts from nothing"));
}

/// With a copy at each step, any of these would take minutes and be stopped by the backstop.
#[test]
fn a_large_value_is_not_copied() {
    let table = "let rows = []; rows.pad(20000, #{ n: 1 }); let big = #{ rows: rows }; let t = 0;";
    for body in [
        "t += big.rows[i].n",
        "t += rows.pop().n; rows.insert(rows.len(), #{ n: 1 })",
        "rows.set(i, [[1]]); rows[i] = 1; t += big.rows.extract(i, 1).len()",
        "t += same(big).rows[i].n",
        "t += [0].map(|k| big.rows[i].n)[0]",
        "let row = rows[i]; t += row.n; row.n = 2; rows[i] = row;",
        "rows.push(big.rows[i]); t += rows.len() - rows.len + 1",
    ] {
        assert_eq!(evaluate(&format!("{table} for i in 0..5000 {{ {body} }} t")), "5000", "{body}");
    }
}

/// One of rhai's own would call a function with its own meanings, or not find a closure at all.
#[test]
fn every_function_of_rhais_that_takes_a_function_is_ours() {
    let takes_function = |function: rhai::FuncInfo<'_>| {
        let types = &function.metadata.param_types;
        types
            .iter()
            .skip(1)
            .any(|found| *found == std::any::TypeId::of::<rhai::FnPtr>())
            .then(|| function.metadata.name.to_string())
    };
    let mut names = rhai::Engine::new().collect_fn_metadata(None, takes_function, true);
    assert!(names.len() > 10);

    names.retain(|name| !crate::script::habits::takes_function(name));
    assert_eq!(names, [""; 0]);
}
