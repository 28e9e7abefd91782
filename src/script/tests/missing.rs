//! How missing data spreads, an example at a time.

use super::examples::{check, check_as};
use crate::script::Purpose;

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
        "max(sqrt(-1.0), 5)",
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
        ("lot.word > 5 || true", "true"),
    ]);
}

#[test]
fn missing_spreads_through_methods_and_closures() {
    check(&[
        ("[true, dead].filter(|taken| taken).len()", "missing"),
        ("holed.filter(|n| n > 2).len()", "missing"),
        ("holed.find(|n| n > 2)", "missing"),
        ("holed.index_of(3)", "missing"),
        ("holed.reduce(|sum, n| sum + n, 0)", "missing"),
        ("[dead, 2].reduce(|sum, n| if sum == () { n } else { sum + n })", "missing"),
        ("[dead, 2].find_map(|n| n)", "missing"),
        ("let a = holed; a.dedup(); a.len()", "missing"),
        ("let a = holed; a.retain(|n| n > 2); a.len()", "missing"),
        ("#{ a: dead, b: 1 }.filter(|key, n| n > 0).len()", "missing"),
        ("holed.order()", "missing"),
        ("mask(lot.none)", "missing"),
        ("list[dead]", "missing"),
        ("let m = #{}; m[dead] = 1; m.len()", "missing"),
        ("let a = []; a.push(dead); a.len()", "missing"),
        ("let n = 0; let rows = dead; rows.for_each(|| n += 1); n", "missing"),
        ("let n = 0; let x = if dead { n = 1; 2 } else { 3 }; n", "missing"),
        ("let n = 0; let add = || n += 1; let x = if dead { add.call() }; n", "missing"),
        ("let n = 0; let x = dead || { n += 1; true }; n", "missing"),
        ("let n = 0; let x = holed.map(|item| n += item); n", "missing"),
        ("let a = [1, 2]; let x = a.remove(dead); a.len()", "missing"),
        ("let x = if dead { return 1 } else { 2 }; 5", "missing"),
        ("`${[1, dead]}`", "missing"),
        ("#{ a: dead } == #{ a: dead }", "missing"),
        ("switch [dead] { [1] => 1, _ => 2 }", "missing"),
        ("type_of(dead)", "missing"),
        ("try { lot.gate.nothing } catch { 1 }", "missing"),
        ("holed.map(|n| n * 2)[2]", "6"),
        ("holed.find(|n| n == 1)", "1"),
        ("holed.filter(|n| n != ()).len()", "2"),
        ("list.filter(|n| { if n > 10 { return true; } }).len()", "2"),
        (r#"list.reduce(|sum, n| if sum.type_of() == "()" { n } else { sum + n })"#, "60"),
        (r#"switch dead { () => "none", _ => "some" }"#, "none"),
        (r#"let name = dead; name.trim(); name ?? "guest""#, "guest"),
        ("let a = [1, 2]; let x = dead + a.pop(); a.len()", "1"),
        ("lot == lot", "true"),
        ("[1, 0].filter(|taken| taken)", "`filter`: expected true or false, and found a number"),
    ]);
}

#[test]
fn a_handler_applies_whole_or_not_at_all() {
    check_as(
        Purpose::Handler,
        &[
            ("total += 1; unset.push(1);", "missing"),
            ("total += 1; unset.list.push(1);", "missing"),
            ("total += 1; queue.push(dead);", "missing"),
            ("total += 1; queue = [1, dead];", "missing"),
            ("total += 1; let row = #{ n: lot.none }; queue.push(row);", "missing"),
            ("total += 1; counts[dead] = 1;", "missing"),
            ("total += 1; let opened = open(dead);", "missing"),
            ("total += 1; unset?.push(1);", "total = 1"),
            ("let n = dead; total += n ?? 2;", "total = 2"),
            ("if [dead, 90].some(|heat| heat > 50) { total = 1; }", "total = 1"),
            ("queue = holed; total = ();", "total = null; queue = [1,null,3]"),
            ("list.for_each(|| total += this);", "total = 60"),
            ("list.for_each(|| [1].for_each(|| total += 1));", "total = 3"),
            ("counts[queue.shift()] += 1;", r#"queue = ["y"]; counts = {"1":0,"x":6}"#),
            ("counts[1] += 1; counts.remove(2); counts.set(3, counts.get(1));", r#"counts = {"1":1,"3":1,"x":5}"#),
            ("try { counts.z += 1; } catch { counts.z = 1; }", r#"counts = {"1":0,"x":5,"z":1}"#),
            ("try { let n = counts.z; counts.z = n + 1; } catch { total = 1; }", "total = 1"),
            ("unset = lot.name; total = unset + lot.other;", "`+`: `+` would join `12` and `30` as text"),
            (r#"unset = "12,"; unset = unset + lot.other;"#, r#"unset = "12,30""#),
            (r#"unset = ""; unset += lot.name; unset += lot.other;"#, r#"unset = "1230""#),
        ],
    );
}

#[test]
fn a_null_that_is_no_missing_input_is_stored() {
    check_as(
        Purpose::Handler,
        &[
            ("let none = (); queue = [none, row(none), row(())];", r#"queue = [null,{"n":null},{"n":null}]"#),
            ("queue = [unset]; total = 1;", "total = 1; queue = [null]"),
            ("queue = holed.map(|item| item);", "queue = [1,null,3]"),
            ("queue = list.map(|n| if n > 10 { n });", "queue = [null,20,30]"),
            ("queue = holed.map(|item| item * 2);", "missing"),
            ("queue.push(row(dead));", "missing"),
        ],
    );
}

#[test]
fn a_handler_stops_at_a_missing_let_unless_it_allows_for_that() {
    check_as(
        Purpose::Handler,
        &[
            ("let n = dead; total += 1;", "missing"),
            ("let n = dead; total += 1; if total > 5 { total = n; }", "missing"),
            ("let n = dead; let m = n + 1; total += 1;", "missing"),
            ("let n = dead; let m = n + 1; total = m ?? 7;", "total = 7"),
            ("let n = dead; if n == () { total = 2; }", "total = 2"),
            ("let n = dead; if n > 50 || limit > 5 { total = 3; }", "total = 3"),
        ],
    );
}

#[test]
fn absorbing_never_hides_an_assignment_that_was_skipped() {
    check_as(
        Purpose::Handler,
        &[
            ("let x = holed.map(|n| total += n) ?? 0;", "missing"),
            ("if ({ total += 1; total += dead; }) == () { queue = []; }", "missing"),
            ("let adders = [|n| total += n]; let x = adders[0].call(dead); total += x ?? 1;", "missing"),
            ("let add; add = |n| total += n; let x = holed.map(add); total += x ?? 1;", "missing"),
            ("twice(dead);", "missing"),
            ("unset = list.find(|n| { total += 1; n > 99 }).name ?? 0;", "total = 3; unset = 0"),
            ("total = counts.remove(dead) ?? 4;", "total = 4"),
        ],
    );
}

#[test]
fn a_condition_that_runs_off_its_end_is_false() {
    check(&[
        ("[list.filter(big), list.filter(small)]", "[[20,30],[10]]"),
        ("list.filter(|n| switch n { 10 => {}, 20 => true })", "[20]"),
        ("list.filter(|n| { while n > 20 { return true; } })", "[30]"),
        (r#"[list.index_of("big"), ["a", "12"].index_of(lot.name)]"#, "[1,1]"),
        ("holed.filter(big)", "missing"),
        (r#"lot.rows.filter(|row| row.get("open"))"#, "missing"),
        ("[true, ()].filter(|taken| taken)", "missing"),
    ]);
}
