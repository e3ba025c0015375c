"""`swmmext schema`."""

import typer


def register(app: typer.Typer) -> None:
    app.command()(schema)


def schema() -> None:
    """Print the study file's JSON Schema, for editors."""
    from swmmext.study.json_schema import schema_text

    typer.echo(schema_text(), nl=False)
