"""A multipart upload: one file, and settings in its other fields."""

from python_multipart import create_form_parser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File

from service.errors import InputError

_MOST_FIELDS = 10_000


def split(content_type: str, body: bytes) -> tuple[bytes, list[tuple[str, str]]]:
    files: list[bytes] = []
    fields: list[tuple[str, str]] = []

    def take(name: bytes | None, value: bytes, is_file: bool) -> None:
        if is_file:
            files.append(value)
        else:
            fields.append(((name or b"").decode(errors="replace"), value.decode(errors="replace")))
        if len(files) > 1 or len(fields) > _MOST_FIELDS:
            raise _unusable(f"has more than one file, or over {_MOST_FIELDS:,} fields")

    def on_field(field: Field) -> None:
        take(field.field_name, field.value or b"", field.field_name == b"file")

    def on_file(file: File) -> None:
        file.file_object.seek(0)
        take(file.field_name, file.file_object.read(), file.field_name != b"hub_tasks")

    try:
        headers = {"Content-Type": content_type.encode("latin-1")}
        in_memory = {"MAX_MEMORY_FILE_SIZE": len(body)}
        parser = create_form_parser(headers, on_field, on_file, in_memory)
        parser.write(body)
        parser.finalize()
    except (FormParserError, ValueError):
        raise _unusable("is malformed") from None
    if not files:
        raise _unusable("holds no whole file")
    return files[0], fields


def _unusable(cause: str) -> InputError:
    return InputError(
        "invalid_upload", f"The upload {cause}. Send one file, as with `curl -F file=@counts.csv`."
    )
