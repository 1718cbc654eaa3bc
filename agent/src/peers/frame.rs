//! What peers send each other: frames of a kind, a length and that many bytes.

use std::io;

use pqmesh_measurement::TcpProbe;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

/// One byte for the kind, and four for the length.
const HEADER_BYTES: usize = 5;
const MAX_BODY_BYTES: u32 = TcpProbe::MAX_PAYLOAD_BYTES;

/// What a frame is for. The number is on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Answered with an empty frame of the same kind.
    Probe = 1,
    /// Gives the connection to the rehearsal of the campaign whose id it holds.
    Join = 2,
    /// Shows that the sender is alive.
    Heartbeat = 3,
    /// Answered with a [`Self::Step`] by a rehearsal.
    Echo = 4,
    /// One unit's public key.
    Key = 5,
    /// The sender is ready for the next step of a rehearsal.
    Step = 6,
    Payment = 7,
}

impl Kind {
    const ALL: [Self; 7] = [
        Self::Probe,
        Self::Join,
        Self::Heartbeat,
        Self::Echo,
        Self::Key,
        Self::Step,
        Self::Payment,
    ];
}

/// A whole frame, so that one write sends it.
pub(crate) fn frame(kind: Kind, body: &[u8]) -> Vec<u8> {
    let length = (body.len() as u32).to_be_bytes();
    [&[kind as u8], &length[..], body].concat()
}

pub(crate) async fn write(to: &mut (impl AsyncWrite + Unpin), frame: &[u8]) -> io::Result<()> {
    to.write_all(frame).await?;
    to.flush().await
}

/// The next frame's kind and body. One that is too large is refused before it is read.
pub(crate) async fn read(from: &mut (impl AsyncRead + Unpin)) -> io::Result<(Kind, Vec<u8>)> {
    let mut header = [0; HEADER_BYTES];
    from.read_exact(&mut header).await?;
    let [number, length @ ..] = header;
    let length = u32::from_be_bytes(length);

    let kind = Kind::ALL.into_iter().find(|&kind| kind as u8 == number);
    let Some(kind) = kind.filter(|_| length <= MAX_BODY_BYTES) else {
        return Err(io::Error::other(
            "a frame is too large, or of no known kind",
        ));
    };

    let mut body = vec![0; length as usize];
    from.read_exact(&mut body).await?;
    Ok((kind, body))
}

/// Sends a frame, and waits for the one that answers it.
pub(crate) async fn exchange(
    stream: &mut (impl AsyncRead + AsyncWrite + Unpin),
    frame: &[u8],
) -> io::Result<()> {
    write(stream, frame).await?;
    read(stream).await.map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_frame_past_the_limit_is_refused() {
        for (bytes, is_read) in [(MAX_BODY_BYTES, true), (MAX_BODY_BYTES + 1, false)] {
            let sent = frame(Kind::Probe, &vec![7; bytes as usize]);
            assert_eq!(read(&mut sent.as_slice()).await.is_ok(), is_read);
        }
    }
}
