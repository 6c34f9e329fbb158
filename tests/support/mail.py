"""A real SMTP server on loopback."""

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from pydantic import SecretStr

from tests.support.postgres import free_port


class Mailbox(Controller):
    """It answers for an address as `answers` says, and to a message's text with `verdict`."""

    def __init__(self, **options):
        super().__init__(
            self,
            hostname="127.0.0.1",
            port=free_port(),
            server_hostname="localhost",
            ready_timeout=60,
            authenticator=self.authenticate,
            auth_require_tls=False,
            **options,
        )
        self.url = SecretStr(f"smtp://post:p%40ss@127.0.0.1:{self.port}")
        self.answers, self.verdict, self.received = {}, "250 OK", []

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def authenticate(self, server, session, envelope, mechanism, given):
        return AuthResult(
            success=(given.login, given.password) == (b"post", b"p@ss"), handled=False
        )

    async def handle_MAIL(self, server, session, envelope, address, options):
        envelope.mail_from = address
        return self.answers.get(address, "250 OK")

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.answers.get(address, "250 OK") if session.authenticated else "530 Who are you?"

    async def handle_DATA(self, server, session, envelope):
        if self.verdict.startswith("250"):
            self.received.append(envelope)
        return self.verdict

    @property
    def recipients(self):
        return sorted(address for envelope in self.received for address in envelope.rcpt_tos)
