use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::model::color::Color;
use crate::model::command::{Brightness, Output, Question};
use crate::model::counter::{CounterOp, Digit, Lamp};
use crate::model::message::{Area, Attributes, Hold};
use crate::model::text::{Ink, Mark, Symbol};
use crate::protocol::deframe::Deframer;
use crate::testing::seeded;

fn dialects() -> impl Strategy<Value = Dialect> {
    (select(Protocol::NAMES), select(Generation::NAMES), 0..8_u8, any::<[bool; 3]>()).prop_map(
        |((_, protocol), (_, generation), address, [checksum, short, envelope])| {
            let named = protocol == Protocol::Json;
            Dialect {
                address: if named { 0 } else { address },
                checksum: checksum && protocol.codec().capabilities(generation).checksum,
                short,
                json_name: if named { "입구".into() } else { String::new() },
                envelope: (named && envelope).then_some(9),
                ..Dialect::new(protocol, generation)
            }
        },
    )
}

fn messages(dialect: &Dialect) -> impl Strategy<Value = Command> + use<> {
    let can = dialect.capabilities();
    let mut symbols: Vec<_> = "!![]//{}\"\\CPa0 가힝똠←\u{AC21}\u{5D14}\u{1003}".chars().map(Symbol::Char).collect();
    symbols.extend(can.max_glyph.map(Symbol::Glyph));
    symbols.extend(can.tokens.then_some(Symbol::Token(20)));
    let rich = u8::from(can.rich_ink);
    let ink = (0..8_u8, 0..8_u8, 0..4_u8).prop_map(move |(color, background, group)| Ink {
        color: Color::Basic(color),
        background: Color::Basic(background * rich),
        font_group: group * rich,
        is_full_width: false,
    });
    let runs = prop::collection::vec((ink, prop::collection::vec(select(symbols), 0..6)), 0..5);
    let look =
        (select(can.encodings), select(can.fonts()), any::<[u8; 5]>(), any::<[u16; 4]>(), 0..70_000_u32, any::<bool>());
    (prop::option::of(0..3_u8), 0..3_u8, look, runs).prop_map(move |(page, section, look, runs)| {
        let (encoding, font, [repeat, enter, exit, speed, image], corners, hold, immediate) = look;
        let [x0, x1, y0, y1] = corners.map(|corner| corner % 100 * 4);
        let attributes = Attributes {
            repeat: repeat % 100,
            immediate,
            encoding,
            font,
            enter: enter % 56,
            exit: exit % 56,
            speed: speed % 100,
            hold: can.holds.at_least(Hold { half_seconds: if immediate { hold } else { hold % 90 } }),
            area: Area { x0, x1, y0, y1 },
            image,
            confirm: false,
        };
        let marks =
            runs.into_iter().flat_map(|(ink, symbols)| symbols.into_iter().map(move |symbol| Mark::new(symbol, ink)));
        let text = marks.filter(|mark| !matches!(mark.symbol, Symbol::Char(c) if !encoding.holds(c))).collect();
        Command::Message(Message { page, section, attributes, text })
    })
}

fn controls() -> impl Strategy<Value = Command> {
    let lamp = (select(&Lamp::ALL[..]), prop::option::of(1..6_u8), any::<bool>());
    prop_oneof![
        any::<bool>().prop_map(Command::Power),
        (1..100_u8).prop_map(|percent| Command::Brightness(Brightness::Percent(percent))),
        any::<[u16; 2]>().prop_map(|[first, second]| Command::Relay(vec![Output(first), Output(second)])),
        (0..3_000_000_000_i64)
            .prop_map(|at| Command::SetClock(chrono::DateTime::from_timestamp(at, 0).unwrap().naive_utc())),
        (1..11_u8).prop_map(Command::PageCount),
        prop::option::of(0..10_u8).prop_map(Command::DeletePages),
        any::<u8>().prop_map(Command::Image),
        prop::collection::vec(any::<u8>(), 0..12).prop_map(Command::Ping),
        select(vec![
            Command::Reset,
            Command::ClearLive,
            Command::Read(Question::Summary),
            Command::Read(Question::Sensor)
        ]),
        (1..6_u8, any::<u8>())
            .prop_map(|(position, code)| Command::Counter(vec![CounterOp::Put { position, digit: Digit::Char(code) }])),
        any::<u16>().prop_map(|value| Command::Counter(vec![CounterOp::Decimal { position: 1, value }])),
        lamp.prop_map(|(lamp, position, on)| Command::Counter(vec![CounterOp::Switch { lamp, position, on }])),
    ]
}

fn traffic() -> impl Strategy<Value = (Dialect, Vec<Command>)> {
    dialects().prop_flat_map(|dialect| {
        let commands = prop::collection::vec(prop_oneof![messages(&dialect), controls()], 1..8);
        (Just(dialect), commands)
    })
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn decode_undoes_encode_however_the_stream_is_split((dialect, mut commands) in traffic(), chunk in 1..40_usize) {
        commands.retain(|command| matches!(command, Command::Message(_)) && !dialect.protocol.is_counter() || dialect.supports(command));
        let stream: Vec<u8> = commands.iter().flat_map(|command| dialect.encode(command).unwrap()).collect();
        let (mut deframer, mut decoded) = (Deframer::new(dialect.protocol), Vec::new());
        for bytes in stream.chunks(chunk) {
            deframer.push(bytes);
            while let Some(piece) = deframer.next(false) {
                let Piece::Frame(protocol, frame) = piece else { panic!("garbage: {piece:?}") };
                let packet = protocol.codec().decode(&frame, &Receiver::new(dialect.generation)).unwrap();
                prop_assert_eq!((packet.dialect.address, packet.dialect.checksum), (dialect.address, dialect.checksum));
                decoded.extend(packet.commands);
            }
        }
        prop_assert_eq!(decoded, commands);
    }

    #[test]
    fn damaged_streams_lose_no_byte_and_panic_nothing(
        (dialect, commands) in traffic(),
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..6),
        noise in prop::collection::vec(any::<u8>(), 1..20),
    ) {
        let mut stream = noise;
        stream.extend(commands.iter().filter_map(|command| dialect.encode(command).ok()).flatten());
        for (at, byte) in damage {
            *at.get_mut(&mut stream) = byte;
        }
        let mut seen = Vec::new();
        for piece in split(dialect.protocol, &stream) {
            let (Piece::Frame(_, bytes) | Piece::Garbage(bytes, _)) = piece;
            for (_, protocol) in Protocol::NAMES {
                let _ = protocol.codec().decode(&bytes, &Receiver::new(dialect.generation));
                protocol.codec().decode_reply(&bytes, Some(&bytes));
                protocol.codec().encode_reply(&bytes, &[Reply::Done]);
            }
            seen.extend(bytes);
        }
        prop_assert_eq!(seen, stream);
    }
}

#[test]
fn a_frame_is_found_after_garbage_that_looks_like_a_start() {
    for garbage in [&b"![00"[..], b"{\"", b"{", b"\x10\x02\x00\x00\x03", b"\xFF\x00!"] {
        let pieces = split(Protocol::Ascii, &[garbage, b"![0000!]"].concat());
        assert_eq!(pieces.last(), Some(&Piece::Frame(Protocol::Ascii, b"![0000!]".into())), "{garbage:?}");
    }
}
