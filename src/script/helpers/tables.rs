//! A table's rows, by the values of one column.

use std::collections::BTreeMap;

use rhai::{Dynamic, EvalContext, Identifier};

use crate::script::fault::{Answer, Error, mistake};
use crate::script::stock::key_of_row;
use crate::value::{self, Entries, Items};

fn groups(arguments: &[Dynamic]) -> Result<BTreeMap<Identifier, Vec<Dynamic>>, Error> {
    let wrong = || {
        mistake(format!("expected an array of rows, and found {}", value::kind(&arguments[0])), "as_list(x) makes one")
    };
    let rows = Items::of(&arguments[0]).ok_or_else(wrong)?;
    let column = value::key_text(&arguments[1]);

    // JSON often leaves an empty cell out. A column that no row has is a slip, which is reported.
    let has_column = |row: &Dynamic| Entries::of(row).map(|cells| cells.contains_key(column.as_str()));
    let is_known = rows.iter().any(|row| has_column(row) == Some(true));
    let filled = rows.iter().filter(|row| !is_known || has_column(row) != Some(false));

    let mut groups: BTreeMap<Identifier, Vec<Dynamic>> = BTreeMap::new();
    for row in filled {
        if let Some(key) = key_of_row(row, &column)? {
            groups.entry(key.as_str().into()).or_default().push(row.clone());
        }
    }
    Ok(groups)
}

pub(super) fn group_by(_: &mut EvalContext, arguments: &[Dynamic]) -> Answer {
    Ok(value::map(groups(arguments)?.into_iter().map(|(key, rows)| (key, value::array(rows)))))
}

pub(super) fn count_by(_: &mut EvalContext, arguments: &[Dynamic]) -> Answer {
    Ok(value::map(groups(arguments)?.into_iter().map(|(key, rows)| (key, (rows.len() as i64).into()))))
}
