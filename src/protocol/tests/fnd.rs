use super::*;
use crate::model::counter::{CounterOp, Digit, Face, Lamp};

fn switch(lamp: Lamp, position: u8, on: bool) -> CounterOp {
    CounterOp::Switch { lamp, position: (position > 0).then_some(position), on }
}

#[track_caller]
fn printed(protocol: Protocol, examples: &[(&str, CounterOp)]) {
    for &(print, op) in examples {
        let packet = decode_as(protocol, Generation::Dabit, &bytes(print)).unwrap();
        assert_eq!((packet.dialect.address, &packet.commands[..]), (1, &[Command::Counter(vec![op])][..]));
        assert_eq!(typed::hex(&packet.dialect.encode(&packet.commands[0]).unwrap()), print);
    }
}

#[test]
fn ocs_examples() {
    printed(
        Protocol::Ocs,
        &[
            ("E1 05 4F 00", CounterOp::Put { position: 5, digit: Digit::Segments(0x4F) }),
            ("E1 A5 33 00", CounterOp::Put { position: 5, digit: Digit::Char(b'3') }),
            ("E1 B3 33 00", CounterOp::Put { position: 3, digit: Digit::Flipped(b'3') }),
            ("E1 CA 01 A1 A1", CounterOp::Hex { position: 1, value: 0xA1A1 }),
            ("E1 CA 02 A1 A1", CounterOp::Hex { position: 2, value: 0xA1A1 }),
            ("E1 CB 01 10 10", CounterOp::Decimal { position: 1, value: 4112 }),
            ("E1 F1 01 00", switch(Lamp::Blink, 1, true)),
            ("E1 F1 00 00", switch(Lamp::Blink, 1, false)),
            ("E1 F3 01 00", switch(Lamp::Blink, 3, true)),
            ("E1 FF 01 00", switch(Lamp::Blink, 0, true)),
            ("E1 D1 01 00", switch(Lamp::Dot, 1, true)),
            ("E1 D1 00 00", switch(Lamp::Dot, 1, false)),
            ("E1 DF 01 00", switch(Lamp::Dot, 0, true)),
            ("E1 E1 01 00", switch(Lamp::DotBlink, 1, true)),
            ("E1 E1 00 00", switch(Lamp::DotBlink, 1, false)),
            ("E1 EF 01 00", switch(Lamp::DotBlink, 0, true)),
            ("E1 C0 00 00", CounterOp::FastRate(false)),
            ("E1 CC 33 00", CounterOp::Clear),
            ("E1 CE 31 00", CounterOp::Reset),
        ],
    );
}

#[test]
fn sgn_examples() {
    printed(
        Protocol::Sgn,
        &[
            ("E1 05 33", CounterOp::Put { position: 5, digit: Digit::Char(b'3') }),
            ("E1 FA A1 A1", CounterOp::Hex { position: 2, value: 0xA1A1 }),
            ("E1 FB 10 10", CounterOp::Decimal { position: 1, value: 4112 }),
            ("E1 F2", switch(Lamp::Blink, 2, true)),
            ("E1 F0", switch(Lamp::Blink, 0, true)),
            ("E1 FF", switch(Lamp::Blink, 0, false)),
            ("E1 D1", switch(Lamp::Dot, 1, true)),
            ("E1 D5", switch(Lamp::Dot, 5, true)),
            ("E1 D0", switch(Lamp::Dot, 0, false)),
            ("E1 D6", switch(Lamp::DotBlink, 1, true)),
            ("E1 DA", switch(Lamp::DotBlink, 5, true)),
            ("E1 DF", switch(Lamp::DotBlink, 0, false)),
        ],
    );
}

#[test]
fn the_examples_show_what_the_manual_says() {
    let shown = |op| {
        let mut face = Face::default();
        face.apply(op);
        face.text()
    };
    assert_eq!(shown(CounterOp::Put { position: 5, digit: Digit::Segments(0x4F) }), "    3");
    assert_eq!(shown(CounterOp::Hex { position: 1, value: 0xA1A1 }), "A1A1 ");
    assert_eq!(shown(CounterOp::Hex { position: 2, value: 0xA1A1 }), " A1A1");
    assert_eq!(shown(CounterOp::Decimal { position: 1, value: 0x1010 }), "04112");
}
