"""The commands that manage accounts and API keys."""

import sys

import click

from nostradamus import InputError
from nostradamus_cli.storage import open_database

_password_stdin = click.option("--password-stdin", is_flag=True, help="Read the password from standard input.")


def _password(from_stdin: bool) -> str:
    if from_stdin:
        return sys.stdin.readline().rstrip("\r\n")
    if not sys.stdin.isatty():
        raise InputError("There is no terminal to ask for the password on. Pipe it in, with --password-stdin.")
    return str(click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


@click.group()
def users() -> None:
    """Manage the accounts of a shared server."""


@users.command("add")
@click.argument("email")
@_password_stdin
@click.option("--adopt", is_flag=True, help="Give it the datasets and jobs that were made without signing in.")
def add_user(email: str, password_stdin: bool, adopt: bool) -> None:
    """Make an account."""
    from nostradamus_backend.auth import accounts

    database = open_database()
    user = accounts.add(database, email, _password(password_stdin), adopt=adopt)
    click.echo(f"Added {user.email} to {database}.", err=True)


@users.command("list")
def list_users() -> None:
    """Print each account's email address."""
    from nostradamus_backend.auth import accounts

    with open_database().read() as session:
        for user in accounts.everyone(session):
            click.echo(user.email)


@users.command("password")
@click.argument("email")
@_password_stdin
def set_password(email: str, password_stdin: bool) -> None:
    """Set an account's password, and sign it out everywhere."""
    from nostradamus_backend.auth import accounts

    accounts.set_password(open_database(), email, _password(password_stdin))
    click.echo("The password is changed.", err=True)


@users.command("remove")
@click.argument("email")
@click.confirmation_option(prompt="Delete the account, with its datasets, jobs and keys?")
def remove_user(email: str) -> None:
    """Delete an account and all that it owns."""
    from nostradamus_backend.auth import accounts

    accounts.remove(open_database(), email)
    click.echo("The account is deleted.", err=True)


@click.group("keys")
def api_keys() -> None:
    """Manage API keys."""


@api_keys.command("create")
@click.argument("email")
@click.option("--name", default="API key", help="What it is for.")
@click.option("--read-only", is_flag=True, help="It can change nothing, as suits a spreadsheet or a dashboard.")
def create_key(email: str, name: str, read_only: bool) -> None:
    """Print a new key for an account. It cannot be shown again."""
    from nostradamus_backend.auth import accounts, keys

    database = open_database()
    with database.read() as session:
        user = accounts.get(session, email)
    click.echo(keys.create(database, user, name, read_only=read_only)[1])


@api_keys.command("list")
@click.argument("email")
def list_keys(email: str) -> None:
    """Print the id, the beginning, the last use and the name of an account's keys, and which are read-only."""
    from nostradamus_backend.auth import accounts, keys

    with open_database().read() as session:
        for key in keys.page(session, accounts.get(session, email)).items:
            used = key.last_used_at.date() if key.last_used_at else "never"
            click.echo(f"{key.id}\t{key.prefix}\t{used}\t{key.name}" + ("\tread-only" if key.read_only else ""))


@api_keys.command("revoke")
@click.argument("email")
@click.argument("key_id", metavar="ID")
def revoke_key(email: str, key_id: str) -> None:
    """Revoke one of an account's keys."""
    from nostradamus_backend.auth import accounts, keys
    from nostradamus_backend.problems import NotFound

    database = open_database()
    with database.read() as session:
        user = accounts.get(session, email)
    try:
        keys.revoke(database, user, key_id)
    except NotFound:
        raise InputError("That account has no key with this id. See: nostradamus keys list EMAIL") from None
    click.echo("The key is revoked.", err=True)
