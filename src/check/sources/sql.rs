//! The `sql` source.

use std::path::PathBuf;

use url::Url;

use super::{Form, Written};
use crate::check::Checker;
use crate::check::load::beside;
use crate::check::property::Property;
use crate::diagnostic::Problem;
use crate::model::address;
use crate::model::named;
use crate::model::text::excerpt;
use crate::program::query;
use crate::program::request::Login;
use crate::program::source::{Database, Encryption, Kind, Sql};
use crate::syntax::{Atom, AtomKind, Node, Piece};

pub(super) const FORM: Form = Form {
    key: Property::Sql,
    poll_seconds: Some(10),
    reads_bytes: false,
    options: &[
        Property::Every,
        Property::PollTimeout,
        Property::Query,
        Property::Params,
        Property::Username,
        Property::Password,
        Property::Ca,
    ],
    check,
};

/// PostgreSQL's words, MySQL's, and those of a flag.
const MODES: &[(&str, Encryption)] = &[
    ("disable", Encryption::Off),
    ("disabled", Encryption::Off),
    ("false", Encryption::Off),
    ("allow", Encryption::IfOffered),
    ("prefer", Encryption::IfOffered),
    ("preferred", Encryption::IfOffered),
    ("require", Encryption::Required),
    ("required", Encryption::Required),
    ("verify-ca", Encryption::Signed),
    ("verify-full", Encryption::Verified),
    ("verify-identity", Encryption::Verified),
    ("true", Encryption::Verified),
];

const HAS_ODBC: bool = cfg!(any(windows, feature = "odbc"));

fn check(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    let text = with_driver_name(written.node).or_else(|| checker.address(written))?;
    if !cfg!(feature = "sql") {
        let help = "build it with the `sql` feature, which is on by default";
        return checker.refuse(written, "this build has no SQL sources", help);
    }
    if written.properties.lacks(Property::Query) {
        return checker.refuse(written, "an `sql` source needs a `query`", "add query: \"select …\"");
    }
    let query = checker.string(written.properties.get(Property::Query), None)?;
    let login = checker.login(written)?;

    let mut database = match text.split_once(':') {
        Some(("sqlite", path)) => {
            Some(Database::Sqlite(beside(&written.node.span, path.strip_prefix("//").unwrap_or(path))))
        }
        Some(("postgres" | "postgresql", _)) => with_login(&text, &login).map(Database::Postgres),
        Some(("mysql" | "mariadb", rest)) => with_login(&format!("mysql:{rest}"), &login).map(Database::Mysql),
        Some(("odbc", _)) if !HAS_ODBC => return lacks_odbc(checker, written),
        Some(("odbc", name)) if !name.trim().is_empty() => Some(Database::Odbc(connection_string(name.trim(), &login))),
        _ => None,
    };
    let (encryption, ca) = match &mut database {
        Some(Database::Postgres(url) | Database::Mysql(url)) => take_tls(checker, written, url),
        _ if written.properties.has(Property::Ca) => {
            return checker.refuse(written, "only PostgreSQL and MySQL take a `ca`", "leave `ca` out");
        }
        _ => (Encryption::Off, None),
    };

    let Some(database) = database else {
        let help = "write sqlite:FILE, postgres://USER@HOST/NAME, mysql://USER@HOST/NAME or odbc:DSN";
        return checker.refuse(written, "this is not a database's address", help);
    };
    if let Err(problem) = query::bind(&query, &written.request.fixed, database.dialect()) {
        checker.error(&written.properties.get(Property::Query)?.value_span(), problem);
    }
    Some(Kind::Sql(Sql { database, query, zone: written.zone, encryption, ca }))
}

/// ODBC puts a driver's name in braces, which in any other string would be a field.
fn with_driver_name(node: &Node) -> Option<String> {
    let [Atom { kind: AtomKind::Template(pieces), .. }] = &node.atoms[..] else { return None };

    let mut text = String::new();
    for piece in pieces {
        match piece {
            Piece::Literal(literal, _) => text += literal,
            Piece::Field { code, spec: None } if text.to_lowercase().ends_with("driver=") => {
                text.extend(["{", code.text(), "}"])
            }
            Piece::Field { .. } => return None,
        }
    }
    text.starts_with("odbc:").then_some(text)
}

/// A program for a Windows PC can still be checked and tested on another computer.
fn lacks_odbc(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    let message = "this build has no ODBC";
    let help = "run it on Windows, or install unixODBC and build with `--features odbc`";
    if !checker.options.offline || checker.options.runs_here {
        return checker.refuse(written, message, help);
    }

    checker.warn(&written.node.value_span(), Problem::new(message, help));
    Some(Kind::Unset)
}

/// A name alone is a DSN. In braces, a value may hold `;`, and `}` if that is doubled.
fn connection_string(written: &str, login: &Login) -> String {
    let setting = |name: &str, value: &str| {
        if value.contains([';', '{', '}', '+', ' ']) {
            format!("{name}={{{}}}", value.replace('}', "}}"))
        } else {
            format!("{name}={value}")
        }
    };

    let first = if written.contains('=') { written.trim_end_matches(';').to_owned() } else { format!("DSN={written}") };
    let username = login.username.as_deref().map(|username| setting("UID", username));
    let password = login.password.as_deref().map(|password| setting("PWD", password));
    [Some(first), username, password].into_iter().flatten().collect::<Vec<_>>().join(";")
}

/// Takes what an address says of TLS out of it. Returns what is asked for in all, and whom to trust.
fn take_tls(checker: &mut Checker<'_>, written: &Written<'_>, url: &mut Url) -> (Encryption, Option<PathBuf>) {
    let mut ca = checker.certificates(written);
    let mut asked = None;
    let mut others = Vec::new();

    for pair in url.query().unwrap_or("").split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        let value = percent_encoding::percent_decode_str(value).decode_utf8_lossy();

        match name.to_ascii_lowercase().replace(['-', '_'], "").as_str() {
            "sslmode" | "ssl" | "usessl" | "requiressl" => asked = Some(mode(checker, written, &value)),
            "sslrootcert" if value == "system" => asked = asked.or(Some(Encryption::Verified)),
            "sslrootcert" | "sslca" => ca = ca.or(Some(beside(&written.node.span, &value))),
            _ => others.push(pair),
        }
    }
    let query = others.join("&");
    url.set_query((!query.is_empty()).then_some(&query));

    // A certificate that is named is there to be checked.
    let encryption = match (asked, &ca) {
        (None, None) => Encryption::Off,
        (None, Some(_)) => Encryption::Verified,
        (Some(Encryption::Off), Some(_)) => {
            let problem =
                Problem::new("the address turns TLS off, so the certificate is not used", "leave one of them out");
            checker.warn(&written.node.value_span(), problem);
            Encryption::Off
        }
        (Some(asked), Some(_)) => asked.max(Encryption::Signed),
        (Some(asked), None) => asked,
    };
    (encryption, ca)
}

fn mode(checker: &mut Checker<'_>, written: &Written<'_>, word: &str) -> Encryption {
    named(MODES, &word.to_ascii_lowercase().replace('_', "-")).unwrap_or_else(|| {
        let message = format!("`{}` is no TLS mode, so the strictest is used", excerpt(word));
        let help = "write sslmode=disable, prefer, require, verify-ca or verify-full";
        checker.warn(&written.node.value_span(), Problem::new(message, help));
        Encryption::Verified
    })
}

fn with_login(text: &str, login: &Login) -> Option<Url> {
    login.apply_to(Url::parse(&address::unpadded(text)).ok()?)
}
