//! Names that were released and have been replaced. They keep older programs compiling.

/// Now [`CertificateSubject`](super::CertificateSubject).
pub type Subject = super::CertificateSubject;
