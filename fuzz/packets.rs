//! The decoders. A sign's stream may hold ASCII, HEX and JSON, which the corpus steers between.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for protocol in ["ascii", "ocs", "sgn"] {
        signscript::internals::exercise_decoder(protocol, bytes);
    }
});
