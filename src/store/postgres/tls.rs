//! libpq's `sslmode`, `sslrootcert`, `sslcert` and `sslkey`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::verifier::Verifier;
use crate::model::Invalid;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

#[derive(Clone)]
enum Roots {
    System,
    File(PathBuf),
}

#[derive(Clone)]
pub struct Tls {
    mode: Mode,
    /// With roots, the server's chain is verified in every mode.
    roots: Option<Roots>,
    certificate_and_key: Option<(PathBuf, PathBuf)>,
}

impl Tls {
    pub fn new(parameter: impl Fn(&str) -> Option<String>) -> Result<Self, Invalid> {
        let roots = match parameter("sslrootcert") {
            Some(name) if name == "system" => Some(Roots::System),
            // libpq would carry on without verifying, which a typing error should not bring about.
            Some(path) if !Path::new(&path).exists() => {
                return Err(Invalid(format!(
                    "names an sslrootcert that does not exist: {path}"
                )));
            }
            Some(path) => Some(Roots::File(path.into())),
            None => (std::env::home_dir().map(|home| home.join(".postgresql/root.crt")))
                .filter(|path| path.exists())
                .map(Roots::File),
        };
        let trusts_system = matches!(roots, Some(Roots::System));
        let mode = match parameter("sslmode").as_deref() {
            None if trusts_system => Mode::VerifyFull,
            Some("disable") => Mode::Disable,
            Some("allow") => Mode::Allow,
            Some("prefer") | None => Mode::Prefer,
            Some("require") => Mode::Require,
            Some("verify-ca") => Mode::VerifyCa,
            Some("verify-full") => Mode::VerifyFull,
            Some(_) => {
                let modes = "disable, allow, prefer, require, verify-ca or verify-full";
                return Err(Invalid(format!("needs an sslmode of {modes}")));
            }
        };
        // Anyone can get a certificate from a public authority, for a name of their own.
        if trusts_system && mode != Mode::VerifyFull {
            return Err(Invalid::new(
                "needs sslmode=verify-full with sslrootcert=system",
            ));
        }
        if mode >= Mode::VerifyCa && roots.is_none() {
            return Err(Invalid::new(
                "needs sslrootcert=FILE or sslrootcert=system to verify the server",
            ));
        }
        let certificate_and_key = match (parameter("sslcert"), parameter("sslkey")) {
            (Some(certificate), Some(key)) => Some((certificate.into(), key.into())),
            (None, None) => None,
            _ => return Err(Invalid::new("needs both sslcert and sslkey, or neither")),
        };
        Ok(Self {
            mode,
            roots,
            certificate_and_key,
        })
    }

    /// What to try first, and what if that fails.
    pub fn attempts(&self) -> (SslMode, Option<SslMode>) {
        match self.mode {
            Mode::Disable => (SslMode::Disable, None),
            Mode::Allow => (SslMode::Disable, Some(SslMode::Require)),
            Mode::Prefer => (SslMode::Prefer, Some(SslMode::Disable)),
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => (SslMode::Require, None),
        }
    }

    /// Reads the files anew for each connection, so that renewing them needs no restart.
    pub fn connector(&self, attempt: SslMode) -> Result<MakeRustlsConnect, String> {
        let uses_files = attempt != SslMode::Disable;
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let roots = self.roots.as_ref().filter(|_| uses_files);
        let verifier = Verifier {
            roots: roots.map(Roots::load).transpose()?,
            checks_name: self.mode == Mode::VerifyFull,
            algorithms: provider.signature_verification_algorithms,
        };
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match self.certificate_and_key.as_ref().filter(|_| uses_files) {
            None => builder.with_no_client_auth(),
            Some((certificate, key)) => {
                let key = PrivateKeyDer::from_pem_file(key).map_err(|e| unreadable(key, e))?;
                let config = builder.with_client_auth_cert(read_certificates(certificate)?, key);
                config.map_err(|error| unreadable(certificate, error))?
            }
        };
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok(MakeRustlsConnect::new(config))
    }
}

impl Roots {
    fn load(&self) -> Result<RootCertStore, String> {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(match self {
            Self::System => rustls_native_certs::load_native_certs().certs,
            Self::File(path) => read_certificates(path)?,
        });
        match store.is_empty() {
            true => Err("sslrootcert holds no certificate".to_owned()),
            false => Ok(store),
        }
    }
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let certificates = CertificateDer::pem_file_iter(path).and_then(Iterator::collect);
    certificates.map_err(|error| unreadable(path, error))
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> String {
    format!("cannot read {}: {error}", path.display())
}
