//! Reads from MySQL or MariaDB.

use chrono::{Offset, TimeZone, Utc};
use mysql_async::consts::ColumnType;
use mysql_async::prelude::Queryable;
use mysql_async::{Conn, DriverError, Error, Opts, OptsBuilder, SslOpts, Value as Cell};
use serde_json::Value;
use url::Url;

use super::table::{Table, number};
use super::{Poll, TIDYING, parameter};
use crate::data::too_large;
use crate::host::resolve;
use crate::host::tls::{self, Roots};
use crate::limits;
use crate::model::link::Endpoint;
use crate::model::text::excerpt;
use crate::program::source::Encryption;

/// The driver holds a whole row before we can count it, and refuses one that is larger than this.
const LARGEST_ROW: usize = 2 * limits::DATA_BYTES;

/// An address may have options that begin so. They tune what a single query has no use for.
const IGNORED_OPTIONS: [&str; 9] = [
    "pool_",
    "tcp_",
    "compress",
    "prefer_socket",
    "stmt_cache_size",
    "reset_connection",
    "check_health",
    "max_allowed_packet",
    "server_key_path",
];

pub(super) async fn query(url: &Url, poll: &Poll<'_>) -> Result<Table, String> {
    let (mut connection, options) = poll.in_time(connect(url, poll)).await??;
    let id = connection.id();

    let rows = {
        let mut reading = std::pin::pin!(read(&mut connection, poll));
        match poll.in_time(&mut reading).await {
            Ok(rows) => rows,
            Err(why) => {
                // The server goes on with a query whose client has left.
                let _ = tokio::time::timeout(TIDYING, async { tokio::join!(kill(options.clone(), id), reading) }).await;
                Err(Failure::Done(why))
            }
        }
    };

    let farewell = async {
        if matches!(rows, Err(Failure::Unfinished(_))) {
            let _ = kill(options, id).await;
        }
        connection.disconnect().await
    };
    let _ = tokio::time::timeout(TIDYING, farewell).await;
    rows.map_err(|(Failure::Done(why) | Failure::Unfinished(why))| why)
}

enum Failure {
    Done(String),
    /// The rest of the result is not wanted.
    Unfinished(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Done(explain(&error))
    }
}

fn explain(error: &Error) -> String {
    let said = match error {
        Error::Server(refusal) => return refusal.message.clone(),
        Error::Driver(DriverError::NoClientSslFlagFromServer) => return "the server does not offer TLS".into(),
        other => other.to_string(),
    };

    if said.contains("max_allowed_packet") {
        too_large(limits::DATA_BYTES)
    } else if said.contains("CaUsedAsEndEntity") {
        // The driver has its own check of certificates, which takes no part of ours.
        "the server's certificate is marked as an authority, which MySQL's driver refuses; make it with \
         basicConstraints=CA:FALSE, or leave `ca` out and write ?sslmode=require"
            .into()
    } else {
        tls::explain(error).unwrap_or_else(|| said.replace("Input/output error: ", ""))
    }
}

async fn connect(url: &Url, poll: &Poll<'_>) -> Result<(Conn, Opts), String> {
    let plain = options(url).await?;
    let secured = match poll.sql.encryption {
        Encryption::Off => plain.clone(),
        _ => OptsBuilder::from_opts(plain.clone()).ssl_opts(tls_options(poll).await?).into(),
    };

    match Conn::new(secured.clone()).await {
        Ok(connection) => Ok((connection, secured)),
        Err(error) if poll.sql.encryption == Encryption::IfOffered && !matches!(error, Error::Server(_)) => {
            Ok((Conn::new(plain.clone()).await.map_err(|error| explain(&error))?, plain))
        }
        Err(error) => Err(explain(&error)),
    }
}

async fn options(url: &Url) -> Result<Opts, String> {
    let mut bare = url.clone();
    bare.set_query(None);
    let mut builder = OptsBuilder::from_opts(Opts::from_url(bare.as_str()).map_err(|_| "the address names no host")?);

    for (name, value) in url.query_pairs() {
        let value = value.into_owned();
        builder = match &*name {
            "user" => builder.user(Some(value)),
            "password" => builder.pass(Some(value)),
            "db_name" => builder.db_name(Some(value)),
            "socket" => builder.socket(Some(value)),
            "host" => builder.ip_or_hostname(value),
            "port" => builder.tcp_port(value.parse().map_err(|_| "the address's `port` is no number")?),
            "secure_auth" => builder.secure_auth(value != "false"),
            "enable_cleartext_plugin" => builder.enable_cleartext_plugin(value == "true"),
            _ if IGNORED_OPTIONS.iter().any(|start| name.starts_with(start)) => builder,
            _ => {
                return Err(format!(
                    "the address has an option `{}`, which MySQL's driver does not know",
                    excerpt(&name)
                ));
            }
        };
    }

    let options: Opts = builder.prefer_socket(false).max_allowed_packet(Some(LARGEST_ROW)).into();
    if options.socket().is_some() {
        return Ok(options);
    }

    let server =
        Endpoint { host: options.ip_or_hostname().trim_matches(['[', ']']).to_owned(), port: options.tcp_port() };
    let addresses = resolve::addresses(&server).await.map_err(|why| format!("cannot connect to {server}: {why}"))?;
    let ips: Vec<_> = addresses.iter().map(std::net::SocketAddr::ip).collect();
    Ok(OptsBuilder::from_opts(options).ip_or_hostname(server.host).resolved_ips(Some(ips)).into())
}

async fn tls_options(poll: &Poll<'_>) -> Result<SslOpts, String> {
    // The driver asks for the process's own choice, and would panic if an embedding program had left two.
    let _ = tls::provider().install_default();

    let trust = poll.trust();
    let roots = Roots::load(trust.ca.as_deref()).await?;

    // The driver excuses a wrong name only if the error's text has this word, and rustls now prints
    // just the name that was asked for.
    let excused_name = (trust.checks_issuer && !trust.checks_name).then_some("NotValidForName");
    Ok(SslOpts::default()
        .with_danger_tls_hostname_override(excused_name)
        .with_root_certs(roots.certificates.iter().map(|certificate| certificate.to_vec().into()).collect())
        .with_disable_built_in_roots(!roots.certificates.is_empty())
        .with_danger_accept_invalid_certs(!trust.checks_issuer)
        .with_danger_skip_domain_validation(!trust.checks_name))
}

async fn kill(options: Opts, id: u32) -> Result<(), Error> {
    let mut connection = Conn::new(options).await?;
    let _ = connection.query_drop(format!("KILL QUERY {id}")).await;
    connection.disconnect().await
}

async fn prepare_session(connection: &mut Conn, poll: &Poll<'_>) -> Result<(), Error> {
    connection.query_drop("SET SESSION TRANSACTION READ ONLY").await?;

    // MariaDB reads the first comment, and MySQL the second.
    let backstop = poll.backstop();
    let limit = format!(
        "SET @signscript = 1 /*M!100102 , max_statement_time = {} */ /*!50708 , max_execution_time = {} */",
        backstop.as_secs_f64(),
        backstop.as_millis(),
    );
    let _ = connection.query_drop(limit).await;

    // A server knows the zones by name only if their tables have been loaded.
    let zone = poll.sql.zone;
    if connection.query_drop(format!("SET time_zone = '{}'", zone.name())).await.is_err() {
        let offset = zone.offset_from_utc_datetime(&Utc::now().naive_utc()).fix();
        connection.query_drop(format!("SET time_zone = '{offset}'")).await?;
    }
    Ok(())
}

async fn read(connection: &mut Conn, poll: &Poll<'_>) -> Result<Table, Failure> {
    prepare_session(connection, poll).await?;

    // A prepared statement admits one statement only.
    let values: Vec<Cell> = poll.bound.values.iter().map(parameter).collect();
    let mut result = connection.exec_iter(poll.bound.query.as_str(), values).await?;
    let columns = result.columns_ref().to_vec();
    let mut table =
        Table::new(columns.iter().map(|column| column.name_str().into_owned())).map_err(Failure::Unfinished)?;

    while let Some(row) = result.next().await? {
        let cells = row.unwrap_raw().into_iter().zip(&columns);
        let cells = cells.map(|(sent, column)| cell(sent.unwrap_or(Cell::NULL), column.column_type(), &mut table));
        let cells = cells.collect::<Result<_, String>>().map_err(Failure::Unfinished)?;
        table.push(cells).map_err(Failure::Unfinished)?;
    }
    Ok(table)
}

fn cell(sent: Cell, kind: ColumnType, table: &mut Table) -> Result<Value, String> {
    Ok(match (sent, kind) {
        // MySQL writes 0000-00-00 for a date that is not known.
        (Cell::NULL | Cell::Date(0, ..), _) => Value::Null,
        (Cell::Int(whole), _) => whole.into(),
        (Cell::UInt(whole), _) => whole.into(),
        // By way of its shortest spelling, so that 23.4 does not become 23.399999618.
        (Cell::Float(float), _) => number(&float.to_string()),
        (Cell::Double(float), _) => float.into(),
        (Cell::Bytes(digits), ColumnType::MYSQL_TYPE_NEWDECIMAL | ColumnType::MYSQL_TYPE_DECIMAL) => {
            number(&String::from_utf8_lossy(&digits))
        }
        (Cell::Bytes(bits), ColumnType::MYSQL_TYPE_BIT) => {
            bits.iter().fold(0_u64, |sum, &byte| sum << 8 | u64::from(byte)).into()
        }
        (Cell::Bytes(bytes), _) => table.text(&bytes)?,
        (Cell::Date(year, month, day, ..), ColumnType::MYSQL_TYPE_DATE) => {
            format!("{year:04}-{month:02}-{day:02}").into()
        }
        (Cell::Date(year, month, day, hour, minute, second, _), _) => {
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}").into()
        }
        (Cell::Time(is_negative, days, hours, minutes, seconds, _), _) => {
            let sign = if is_negative { "-" } else { "" };
            format!("{sign}{:02}:{minutes:02}:{seconds:02}", u64::from(days) * 24 + u64::from(hours)).into()
        }
    })
}
