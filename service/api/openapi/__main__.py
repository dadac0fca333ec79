"""`python -m service.api.openapi > openapi/openapi.json`"""

import json
import tempfile

from service.api.app import create_app
from service.config import Config

with tempfile.TemporaryDirectory() as folder:
    app = create_app(Config(database_url=f"sqlite:///{folder}/unused.db", dask_scheduler=None))
    print(json.dumps(app.openapi(), indent=1))
