//! A TLS failure's cause and remedy.

use rustls::{AlertDescription, CertificateError, Error};

pub(super) const HUNG_UP: &str = "the server hung up during the TLS handshake; it may not speak TLS on this port, or only a \
                                  version before 1.2 or a cipher such as CBC, which are not supported";

const NO_CIPHER: &str = "the server has no TLS version or cipher in common with signscript, which needs TLS 1.2 or later, \
                         with ECDHE and AES-GCM or ChaCha20; update the server, or fetch through a `command` such as curl";

/// `None` if TLS is not among the error's causes.
pub(in crate::host) fn explain(error: &(dyn std::error::Error + 'static)) -> Option<String> {
    if let Some(tls) = error.downcast_ref::<Error>() {
        return Some(in_words(tls));
    }

    // An I/O error's `source` passes over the error that it wraps.
    match error.downcast_ref::<std::io::Error>() {
        Some(io) => explain(io.get_ref()?),
        None => explain(error.source()?),
    }
}

fn in_words(error: &Error) -> String {
    use AlertDescription::{CertificateRequired, HandshakeFailure, InsufficientSecurity, ProtocolVersion};

    match error {
        Error::InvalidCertificate(problem) => format!("the server's certificate {}", certificate_problem(problem)),
        Error::AlertReceived(HandshakeFailure | InsufficientSecurity | ProtocolVersion)
        | Error::PeerIncompatible(_) => NO_CIPHER.into(),
        Error::AlertReceived(CertificateRequired) => {
            "the server asks for a client certificate, and signscript has none".into()
        }
        Error::InvalidMessage(_) => {
            "the server's answer is not TLS; check the port, or leave out the `s` of the scheme".into()
        }
        other => format!("TLS failed: {other}"),
    }
}

fn certificate_problem(problem: &CertificateError) -> &'static str {
    use CertificateError::*;

    match problem {
        UnknownIssuer => {
            "is signed by nobody whom signscript trusts; put it, or its issuer's, in a file, and name that in `ca`"
        }
        Expired | ExpiredContext { .. } => "has expired; renew it, or check this computer's clock",
        NotValidYet | NotValidYetContext { .. } => "is not valid yet; check this computer's clock",
        NotValidForName | NotValidForNameContext { .. } => {
            "is for another name; reach the server by a name or an address that is on it"
        }
        BadSignature => {
            "has a signature that does not hold; it may not be the one in `ca`, or its key may have under 2048 bits"
        }
        UnsupportedSignatureAlgorithmContext { .. } | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => {
            "is signed in a way that is not supported, such as SHA-1; name the certificate itself in `ca`"
        }
        _ => {
            "is self-signed, or not made as the web's rules ask; put that very certificate in a file, and name it in `ca`"
        }
    }
}
