"""The command that lets GraphiQL work without internet access."""

import typer

from app.settings import from_environment

commands = typer.Typer()


@commands.command()
def fetch_assets() -> None:
    """Fetch GraphiQL's pinned files through npm, so that its page needs no CDN."""
    from app.web import vendor

    place = vendor.folder(from_environment())
    vendor.fetch(place)
    print(f"GraphiQL's files are in {place}.")
