"""`python -m service.api.openapi > openapi/openapi.json`"""

import json
import tempfile

from service.api.app import create_app
from service.config import Config

_WIDTH = 160


def spelled(node: object, indent: str = "") -> str:
    """JSON in which whatever fits on a line takes one."""
    if len(text := json.dumps(node)) <= _WIDTH or not isinstance(node, dict | list):
        return text
    if isinstance(node, list) and not any(isinstance(one, dict) for one in node):
        return text
    inner = indent + " "
    if isinstance(node, dict):
        items = [f"{json.dumps(name)}: {spelled(one, inner)}" for name, one in node.items()]
    else:
        items = [spelled(one, inner) for one in node]
    return f"{text[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{text[-1]}"


with tempfile.TemporaryDirectory() as folder:
    app = create_app(Config(database_url=f"sqlite:///{folder}/unused.db", dask_scheduler=None))
    print(spelled(app.openapi()))
