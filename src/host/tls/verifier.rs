//! Checks a server's certificate.
//!
//! The web's rules refuse what devices make for themselves: a certificate that is its own authority, that names its
//! host only in its subject, or that is of version 1. One that stands in `ca` byte for byte needs none of those rules.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, SignatureScheme};
use x509_cert::der::Decode;
use x509_cert::der::oid::AssociatedOid;
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::{Certificate, TbsCertificate, Version};

use super::{Roots, Trust};

#[derive(Debug)]
pub(super) struct Verifier {
    pub trust: Trust,
    pub roots: Arc<Roots>,
    /// The system's own judge, where its list of roots is not whole.
    pub platform: Option<Arc<dyn ServerCertVerifier>>,
    pub algorithms: WebPkiSupportedAlgorithms,
}

fn content_of(certificate: &CertificateDer<'_>) -> Option<TbsCertificate> {
    Certificate::from_der(certificate).ok().map(|parsed| parsed.tbs_certificate)
}

impl Verifier {
    /// The certificate's content, if the program names this very one.
    fn pinned(&self, certificate: &CertificateDer<'_>) -> Option<TbsCertificate> {
        let is_named = self.trust.ca.is_some() && self.roots.certificates.iter().any(|known| known == certificate);
        if is_named { content_of(certificate) } else { None }
    }

    /// rustls cannot find the key in a certificate of version 1. `None` for any other.
    fn verify_version_1(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Option<Result<HandshakeSignatureValid, Error>> {
        let content = content_of(certificate).filter(|content| content.version == Version::V1)?;
        let key = content.subject_public_key_info.subject_public_key.raw_bytes();

        let (_, algorithms) = self.algorithms.mapping.iter().find(|(scheme, _)| *scheme == signed.scheme)?;
        let holds =
            algorithms.iter().any(|algorithm| algorithm.verify_signature(key, message, signed.signature()).is_ok());
        Some(if holds { Ok(HandshakeSignatureValid::assertion()) } else { Err(CertificateError::BadSignature.into()) })
    }
}

fn check_dates(content: &TbsCertificate, now: UnixTime) -> Result<(), CertificateError> {
    if now.as_secs() < content.validity.not_before.to_unix_duration().as_secs() {
        Err(CertificateError::NotValidYet)
    } else if now.as_secs() > content.validity.not_after.to_unix_duration().as_secs() {
        Err(CertificateError::Expired)
    } else {
        Ok(())
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let mut checks_name = self.trust.checks_name;

        if let Some(content) = self.pinned(certificate) {
            check_dates(&content, now)?;
            checks_name &=
                content.extensions.iter().flatten().any(|extension| extension.extn_id == SubjectAltName::OID);
        } else if let Some(platform) = &self.platform {
            return platform.verify_server_cert(certificate, intermediates, name, ocsp_response, now);
        } else if self.trust.checks_issuer {
            let parsed = ParsedCertificate::try_from(certificate)?;
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &self.roots.store,
                intermediates,
                now,
                self.algorithms.all,
            )?;
        }

        if checks_name {
            verify_server_name(&ParsedCertificate::try_from(certificate)?, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signed, &self.algorithms)
            .or_else(|error| self.verify_version_1(message, certificate, signed).unwrap_or(Err(error)))
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signed, &self.algorithms)
            .or_else(|error| self.verify_version_1(message, certificate, signed).unwrap_or(Err(error)))
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
