//! Rows that are totals of others: those that say so, and those whose figures give them away.

use serde_json::Value;

use super::header::shape;
use crate::data::account::{Account, Subject};
use crate::data::cell::Kind;
use crate::data::sheet::Row;
use crate::value::total::marks_total;

/// The numbers of some rows in one column.
#[derive(Clone, Copy, Default)]
struct Run {
    sum: f64,
    count: usize,
    /// Those that are not 0.
    parts: usize,
}

impl Run {
    fn add(&mut self, number: f64) {
        self.sum += number;
        self.count += 1;
        self.parts += usize::from(number != 0.0);
    }

    fn sums_to(self, number: f64) -> bool {
        self.parts >= 2 && number != 0.0 && (self.sum - number).abs() <= number.abs() * 1e-9
    }
}

/// `columns` hold the values of `rows`. A table with no header has no `names`.
pub(super) fn account_for(rows: &[Row], names: &[String], columns: &[Vec<Value>], account: &mut Account) {
    let mut is_labelled = vec![false; rows.len()];
    for (place, column) in columns.iter().enumerate() {
        let name = names.get(place).map_or("", String::as_str);
        for (is_labelled, cell) in is_labelled.iter_mut().zip(column) {
            *is_labelled |= cell.as_str().is_some_and(|text| marks_total(name, text));
        }
    }
    if is_labelled.contains(&false) {
        account.totals = rows.iter().zip(&is_labelled).filter(|(_, is)| **is).map(|(row, _)| row.line).collect();
    }

    let amounts: Vec<&Vec<Value>> = columns.iter().filter(|column| is_of_amounts(column)).collect();
    let order: Vec<usize> = (0..rows.len()).collect();
    let above =
        unlabelled_total(rows, &order, &is_labelled, &amounts, false).map(|row| (row, "the sum of those above it"));

    // Statistics put the whole before its parts.
    let order: Vec<usize> = order.into_iter().rev().collect();
    let below =
        || unlabelled_total(rows, &order, &is_labelled, &amounts, true).map(|row| (row, "the sum of those below it"));
    let derived = || rows.iter().skip(2).find(|row| is_derived(row)).map(|row| (row, "worked out from others"));

    if let Some((row, what)) = above.or_else(below).or_else(derived) {
        let message = format!("`{}` on line {} counts as a row, and its figures are {what}", row.excerpt(), row.line);
        account.doubt(
            Subject::Total,
            message,
            "if `sum` should leave it out, label it 합계 or Total, or `filter` it out first",
        );
    }
}

fn is_derived(row: &Row) -> bool {
    ["평균", "누계", "average", "avg"].contains(&row.first().replace(' ', "").to_lowercase().as_str())
}

/// Whether a column has numbers that do not merely count its rows.
fn is_of_amounts(column: &[Value]) -> bool {
    let numbers: Vec<f64> = column.iter().filter_map(Value::as_f64).collect();
    numbers.len() > 2 && !numbers.windows(2).all(|pair| (pair[1] - pair[0]).abs() == 1.0)
}

/// The first row in this order that is the sum of all before it, or of those since the last total.
fn unlabelled_total<'a>(
    rows: &'a [Row],
    order: &[usize],
    is_labelled: &[bool],
    amounts: &[&Vec<Value>],
    is_reversed: bool,
) -> Option<&'a Row> {
    let mut all = vec![Run::default(); amounts.len()];
    let mut recent = all.clone();

    for (step, &index) in order.iter().enumerate() {
        if is_labelled[index] {
            recent.fill(Run::default());
            continue;
        }

        let numbers = || amounts.iter().map(|column| column[index].as_f64());
        let is_last = step + 1 == order.len();
        let is_sum = |runs: &[Run]| {
            let matches =
                || numbers().zip(runs).filter(|(number, run)| number.is_some_and(|number| run.sums_to(number)));
            let count = matches().count();

            // One figure is often the sum of two others by chance, so it counts only where totals stand.
            let is_unlikely = count > 1
                || matches().any(|(_, run)| run.parts > 2)
                || (is_last && !is_reversed)
                || rows[index].texts().any(|cell| cell.ends_with('계'));
            // A rate beside the amounts is no sum.
            let figures = numbers().flatten().filter(|&number| number != 0.0).count();
            (count > 1 || (count == 1 && figures <= 2)) && is_unlikely
        };

        let may_be_total =
            step > 0 && (is_last || !is_reversed) && !is_named_alike(&rows[index], &rows[order[step - 1]]);
        if may_be_total && (is_sum(&all) || is_sum(&recent)) {
            return Some(&rows[index]);
        }

        for ((number, all), recent) in numbers().zip(&mut all).zip(&mut recent) {
            if let Some(number) = number {
                all.add(number);
                recent.add(number);
            }
        }
    }
    None
}

/// Whether a row goes on a series with its neighbour, as B3 does after B2, or one date after another.
fn is_named_alike(row: &Row, neighbour: &Row) -> bool {
    let is_label = |(_, cell): &(usize, &str)| Kind::of(cell) != Kind::Number;
    let labels =
        |row: &Row| row.entries().filter(is_label).map(|(column, cell)| (column, shape(cell))).collect::<Vec<_>>();

    let own = labels(row);
    own.iter().any(|(_, shape)| shape.contains('0')) && own == labels(neighbour)
}
