//! The fewest bytes that take a counter from one face to another.

use crate::model::command::Command;
use crate::model::counter::{CounterOp, Digit, Face, Lamp, POSITIONS, bit, first};
use crate::protocol::Dialect;

/// With `repeats`, everything is said again, in a way that changes no digit that is right.
pub(crate) fn plan(held: Option<&Face>, wanted: &Face, digits: u8, dialect: &Dialect, repeats: bool) -> Vec<CounterOp> {
    let held = if repeats { None } else { held };

    let mut ops = Vec::new();
    if held.is_none_or(|held| held.digits != wanted.digits) {
        ops = cheapest(ways_to_digits(held, wanted, digits, repeats), dialect);
    }

    for lamp in Lamp::ALL {
        ops.extend(cheapest(ways_to_lamp(held, wanted, lamp, dialect, repeats), dialect));
    }

    if let Some(fast) = wanted.fast_rate
        && held.is_none_or(|held| held.fast_rate != Some(fast))
    {
        ops.push(CounterOp::FastRate(fast));
    }
    ops
}

/// On a tie the first wins, so each list of ways starts with the plainest.
fn cheapest(ways: Vec<Vec<CounterOp>>, dialect: &Dialect) -> Vec<CounterOp> {
    let bytes = |ops: &[CounterOp]| dialect.encode(&Command::Counter(ops.to_vec())).ok().map(|packet| packet.len());
    let priced = ways.into_iter().filter_map(|ops| Some((bytes(&ops)?, ops)));

    priced.min_by_key(|&(bytes, _)| bytes).map(|(_, ops)| ops).unwrap_or_default()
}

/// Switching each position that is wrong, or first switching them all off or all on.
fn ways_to_lamp(
    held: Option<&Face>,
    wanted: &Face,
    lamp: Lamp,
    dialect: &Dialect,
    repeats: bool,
) -> Vec<Vec<CounterOp>> {
    let was = held.map(|held| held.lamps[lamp as usize]);
    let is = wanted.lamps[lamp as usize];

    let switch = |position, on| CounterOp::Switch { lamp, position, on };
    let singly = |from: u8| {
        (1..=POSITIONS)
            .filter(move |&position| (from ^ is) & bit(position) != 0)
            .map(move |position| switch(Some(position), is & bit(position) != 0))
    };
    let from_all =
        |on: bool| std::iter::once(switch(None, on)).chain(singly(if on { first(POSITIONS) } else { 0 })).collect();

    let mut ways = Vec::from_iter(was.map(|was| singly(was).collect()));
    // A dot that goes out for a moment makes another number, so a repeat sets each by itself where it can.
    if repeats && is != 0 && dialect.supports(&Command::Counter(vec![switch(Some(1), false)])) {
        ways.push(singly(!is).collect());
    } else if was != Some(is) {
        ways.extend([from_all(false), from_all(true)]);
    }
    ways
}

/// One command for many digits, or none, and then one for each digit that is still wrong.
/// Two such commands never beat one, since together they cost more than one and a single digit.
fn ways_to_digits(held: Option<&Face>, wanted: &Face, digits: u8, repeats: bool) -> Vec<Vec<CounterOp>> {
    let value = |position: u8, length: u8, radix: u32| {
        let figure = |digit: &Digit| match *digit {
            Digit::Char(code @ (b'0'..=b'9' | b'A'..=b'F')) => char::from(code).to_digit(radix).unwrap_or(0),
            _ => 0,
        };
        let figures = wanted
            .digits
            .get(..usize::from(digits))?
            .get(usize::from(position - 1)..usize::from(position - 1 + length))?;
        u16::try_from(figures.iter().fold(0, |sum, digit| sum * radix + figure(digit))).ok()
    };

    let hex = |position| value(position, 4, 16).map(|value| CounterOp::Hex { position, value });
    let decimal = value(1, 5, 10).map(|value| CounterOp::Decimal { position: 1, value });
    let starts = [decimal, hex(2), hex(1), Some(CounterOp::Clear)].into_iter().flatten().map(Some);

    let way = |start: Option<CounterOp>| {
        // A pattern that no wanted digit equals stands for "unknown".
        let unknown = wanted.digits.map(|digit| Digit::Segments(!digit.segments()));
        let before = Face { digits: held.map_or(unknown, |held| held.digits), ..Face::default() };
        let mut face = before;
        start.into_iter().for_each(|op| face.apply(op));

        let wrong = (1..=digits).zip(face.digits.into_iter().zip(wanted.digits)).filter(|(_, (is, digit))| is != digit);
        let fixes: Vec<CounterOp> = wrong.map(|(position, (_, digit))| CounterOp::Put { position, digit }).collect();
        let flickers = (0..usize::from(digits))
            .any(|index| face.digits[index] != before.digits[index] && face.digits[index] != wanted.digits[index]);
        (!(repeats && flickers)).then(|| start.into_iter().chain(fixes).collect())
    };
    std::iter::once(None).chain(starts).filter_map(way).collect()
}
