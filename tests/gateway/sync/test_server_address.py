import pytest

from gateway.errors import GatewayError
from gateway.settings.sections import SyncSettings
from gateway.sync.server_address import ServerAddress
from tests.support.programs import heartgate


def test_plain_http_beyond_loopback_needs_an_opt_in():
    with pytest.raises(GatewayError, match="allow_http"):
        ServerAddress.from_settings(SyncSettings(url="http://server.example", token="a"), "anna")
    assert ServerAddress.from_settings(
        SyncSettings(url="http://server.example", token="a", allow_http=True), "anna"
    )
    assert "--allow-http" in heartgate("server", "--host", "0.0.0.0", check=False).stderr
