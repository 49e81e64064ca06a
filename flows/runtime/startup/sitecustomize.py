"""Sets a scheduled run up like a command. Prefect calls its server before it imports a flow."""

import truststore

from ridgecast.streams import redirect_in_utf8

redirect_in_utf8()
truststore.inject_into_ssl()
