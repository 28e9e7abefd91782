// Helpers that every program has.

// The number in a value: number("1,234") is 1234. Text that holds no number is missing.
fn number(value) {
  switch type_of(value) {
    "i64" | "f64" => value,
    "string" => parse_number(value),
    "bool" => if value { 1 } else { 0 },
    _ => (),
  }
}

// The part as a percentage of the whole, unrounded. It is missing when the whole is 0.
fn percent(part, whole) {
  if whole == 0 { () } else { part * 100 / whole }
}

// The value, kept between two bounds.
fn clamp(value, least, most) {
  if value < least { least } else if value > most { most } else { value }
}

// The total of an array of numbers.
fn sum(values) {
  let total = 0;
  for value in values { total += value; }
  total
}

// The total of one column of a table, leaving out rows that are themselves totals, such as 합계.
// If all are, there is nothing that they would count twice.
fn sum(rows, column) {
  let total = 0;
  let has_parts = false;
  for row in rows {
    if !is_total(row) {
      total += row[column];
      has_parts = true;
    }
  }
  if !has_parts {
    for row in rows { total += row[column]; }
  }
  total
}

// The value if it is an array, and otherwise an array of it. XML gives one child without an array,
// and public services send "" for none.
fn as_list(value) {
  if value == () || type_of(value) == "array" {
    value
  } else if type_of(value) == "string" && value == "" {
    []
  } else {
    [value]
  }
}

// A threshold that does not flicker: it turns on at `on_at`, off at `off_at`, and between them
// stays as it `was`. With `on_at` below `off_at` it watches for low values.
fn hysteresis(was, value, on_at, off_at) {
  let rising = on_at >= off_at;
  if (if rising { value >= on_at } else { value <= on_at }) {
    true
  } else if (if rising { value <= off_at } else { value >= off_at }) {
    false
  } else {
    was
  }
}
