//! TLS around an exchange.

use crate::Result;
use crate::exchange::CUT_SHORT;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, ClientConnection, RootCertStore};
use std::io::{ErrorKind, Read, Write};
use std::sync::Arc;

pub struct Tls(ClientConnection);

impl Tls {
    /// The request is held back until the host has proved who it is.
    pub fn new(host: &str, trusted: &str, request: &[u8]) -> Result<Self> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(CertificateDer::pem_slice_iter(trusted.as_bytes()).flatten());
        if roots.is_empty() {
            return Err("there is no certificate to trust: install ca-certificates, or set SSL_CERT_FILE".into());
        }
        #[expect(deprecated, reason = "post-quantum key exchange needs AWS-LC, a long C build for each target")]
        let provider = rustls::crypto::ring::default_provider();
        let config = ClientConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots)
            .with_no_client_auth();
        let mut connection = ClientConnection::new(Arc::new(config), host.to_owned().try_into()?)?;
        connection.set_buffer_limit(None);
        connection.writer().write_all(request)?;
        Ok(Self(connection))
    }

    pub fn output(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while self.0.wants_write() {
            self.0.write_tls(&mut bytes)?;
        }
        Ok(bytes)
    }

    /// Gives what the bytes say, and whether that is all. Only the host can say so: anyone could end the connection.
    pub fn input(&mut self, mut bytes: &[u8]) -> Result<(Vec<u8>, bool)> {
        if bytes.is_empty() {
            return Err(CUT_SHORT.into());
        }
        let mut plain = Vec::new();
        while !bytes.is_empty() {
            self.0.read_tls(&mut bytes)?;
            self.0.process_new_packets()?;
            match self.0.reader().read_to_end(&mut plain) {
                Ok(_) => return Ok((plain, true)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok((plain, false))
    }
}
