"""HTTPS for a listener. A browser offers Bluetooth only to a page on it, or on loopback."""

import socket
import ssl
import subprocess
from pathlib import Path

from gateway.errors import GatewayError
from gateway.private_files import private_file

VALID_DAYS = 3650


def tls_context(cert: Path, key: Path | None, names: str) -> ssl.SSLContext:
    """`names` are those of the flags or settings, for an error."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert, key, password="")
    except OSError as error:
        raise GatewayError(f"{names} are no matching, unencrypted PEM pair ({error.strerror})") from None
    return context


def own_tls_context(database: Path) -> ssl.SSLContext:
    """Self-signed, and kept beside the database, so that a phone is warned of it only once in a while."""
    if not (path := Path(f"{database}.pem")).exists():
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout -"
        names = f"subjectAltName=DNS:{socket.gethostname()}.local"
        try:
            made = subprocess.run(
                [*command.split(), "-subj", "/CN=heartgate", "-days", str(VALID_DAYS), "-addext", names],
                capture_output=True,
                check=True,
                timeout=60,
            )
        except (OSError, subprocess.SubprocessError):
            raise GatewayError("no certificate can be made; install openssl, or set web.cert_file") from None
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with private_file(path) as file:
            file.write(made.stdout)
    return tls_context(path, None, f"the key and certificate in {path}, which you may delete,")
