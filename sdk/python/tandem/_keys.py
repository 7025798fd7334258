"""The CURVE keys of a connection, from the environment. docs/security.md describes them."""
import ipaddress
import os
import socket
import tomllib
from pathlib import Path

from ._modules import zmq
from ._simulator import BadInput


def _is_local(address: str) -> bool:
    if not address.startswith("tcp://"):
        return address.startswith("ipc://")
    host = address.removeprefix("tcp://").rpartition(":")[0].strip("[]")
    try:
        return all(ipaddress.ip_address(found[4][0]).is_loopback
                   for found in socket.getaddrinfo(host, None))
    except (OSError, ValueError):
        return False


def curve_options(address: str, component: str) -> dict[str, bytes]:
    """Socket options by pyzmq's names. Raises BadInput rather than cross a network in the clear."""
    keys = os.environ.get("TANDEM_KEYS")
    if not keys:
        if os.environ.get("TANDEM_INSECURE") != "1" and not _is_local(address):
            raise BadInput(f"{address} is not on this host: set TANDEM_KEYS to this component's "
                           "key file, or TANDEM_INSECURE=1 on a network that you trust")
        return {}
    path = Path(keys, f"{component}.key") if Path(keys).is_dir() else Path(keys)
    try:
        with path.open(encoding="utf-8-sig") as file:
            table = tomllib.loads(file.read(1 << 20))
        secret, bus = (str(table.get(name, "")).encode() for name in ("secret", "bus"))
        if len(secret) != 40 or len(bus) != 40:
            raise ValueError("`secret` and `bus` must each be 40 characters of Z85")
        zmq.curve_public(bus)  # refuses what is not Z85
        return {"curve_secretkey": secret, "curve_publickey": zmq.curve_public(secret),
                "curve_serverkey": bus}
    except (OSError, ValueError, RecursionError, zmq.ZMQError) as error:
        raise BadInput(f"{path}: cannot read the keys: {error}") from None
