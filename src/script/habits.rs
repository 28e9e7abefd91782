//! What each of rhai's functions does with its arguments, as far as we have to know.

use rhai::Dynamic;

use crate::value::Items;

/// It changes its first argument, and gives nothing.
pub(super) fn gives_nothing(name: &str) -> bool {
    let on_arrays = matches!(name, "chop" | "dedup" | "insert" | "push" | "reverse" | "splice");
    let sorts = matches!(name, "sort" | "sort_by" | "sort_desc");
    let on_maps = matches!(name, "fill_with" | "mixin");
    let on_text = matches!(name, "crop" | "make_lower" | "make_upper" | "replace" | "trim");
    let on_bits = matches!(name, "set_bit" | "set_bits" | "write_ascii" | "write_be" | "write_le" | "write_utf8");
    let on_several = matches!(name, "append" | "clear" | "pad" | "set" | "set_tag" | "truncate");

    on_arrays || sorts || on_maps || on_text || on_bits || on_several
}

/// It changes its first argument, of whatever kind that is.
pub(super) fn is_in_place(name: &str) -> bool {
    gives_nothing(name) || matches!(name, "drain" | "pop" | "remove" | "retain" | "shift" | "take")
}

/// It changes this first argument. `split` cuts an array in two, and only reads text.
pub(super) fn changes(name: &str, receiver: &Dynamic) -> bool {
    is_in_place(name) || (name == "split" && (receiver.is::<Items>() || receiver.is_blob()))
}

/// It puts an argument into an array or a map as one item.
pub(super) fn stores(name: &str) -> bool {
    matches!(name, "insert" | "pad" | "push" | "set")
}

/// It writes out all of a value.
pub(super) fn spells(name: &str) -> bool {
    matches!(name, "debug" | "print" | "to_debug" | "to_json" | "to_string")
}

/// It can be given a function to call on the items.
pub(super) fn takes_function(name: &str) -> bool {
    let tests = matches!(name, "all" | "drain" | "filter" | "find" | "index_of" | "retain" | "some");
    let compares = matches!(name, "dedup" | "order" | "order_by" | "sort" | "sort_by");
    let makes = matches!(name, "find_map" | "for_each" | "map" | "reduce" | "reduce_rev" | "zip");

    tests || compares || makes
}
